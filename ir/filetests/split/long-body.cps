; The body is cut into pieces that tail-call each other, with the variables that are live at each cut.
; threshold = 4
fun main(x: int) -> return(int)
  a = mul x, x
  b = mul a, a
  c = mul b, b
  d = mul c, c
  e = mul d, d
  f = mul e, e
  g = mul f, f
  h = mul g, g
  i = mul h, h
  j = mul i, i
  k = mul j, j
  l = mul k, k
  m = mul l, x
  return(m)
---
fun main(v0: int) -> k0(int)
  v1 = mul v0, v0
  k1
k1:
  call main~7(0, v0, v1) -> k0

fun main~2(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v3
  k0(v6)

fun main~3(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v5
  k4
k4:
  call main~2(0, v3, v6) -> k0

fun main~4(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v5
  k4
k4:
  call main~3(0, v3, v6) -> k0

fun main~5(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v5
  k4
k4:
  call main~4(0, v3, v6) -> k0

fun main~6(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v5
  k4
k4:
  call main~5(0, v3, v6) -> k0

fun main~7(v0: int, v1: int, v2: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1, v2)
k2(v3: int, v4: int):
  k3
k3:
  v5 = mul v4, v4
  v6 = mul v5, v5
  k4
k4:
  call main~6(0, v3, v6) -> k0

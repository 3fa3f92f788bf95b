; The terms that live across calls go into one node, which is all that the pieces pass on.
; threshold = 2
shape four node 4
fun main(x: int) -> return(term)
  call make(1) -> first
first(a: term):
  call make(2) -> second
second(b: term):
  call make(3) -> third
third(c: term):
  call make(4) -> fourth
fourth(d: term):
  all = construct four a, b, c, d
  left = construct four all, all, a, a
  right = construct four all, all, b, b
  both = construct four left, right, d, d
  return(both)
fun make(n: int) -> return(term)
  small = int_to_small n
  return(small)
---
fun main(v0: int) -> k0(term)
  v1 = allocate "main.spilt" '%busy, '%busy, '%busy, '%busy, '%busy, '%busy, '%busy
  call make(1) -> k1
k1(v2: term):
  call main~6(0, v2, v1) -> k0

fun make(v0: int) -> k0(term)
  v1 = int_to_small v0
  k0(v1)

fun main~2(v0: int, v1: term) -> k0(term)
  switch v0: _ -> k1
k1:
  k2(v1)
k2(v2: term):
  k3
k3:
  v3 = read "main.spilt".4 v2
  v4 = read "main.spilt".4 v2
  v5 = read "main.spilt".1 v2
  v6 = read "main.spilt".1 v2
  v7 = construct four v3, v4, v5, v6
  v8 = read "main.spilt".5 v2
  v9 = read "main.spilt".3 v2
  v10 = read "main.spilt".3 v2
  v11 = construct four v8, v7, v9, v10
  k0(v11)

fun main~3(v0: int, v1: term, v2: term) -> k0(term)
  switch v0: _ -> k1
k1:
  k2(v2)
k2(v3: term):
  k3(v1)
k3(v4: term):
  write "main.spilt".3 v3, v4
  v5 = read "main.spilt".0 v3
  v6 = read "main.spilt".1 v3
  v7 = read "main.spilt".2 v3
  v8 = read "main.spilt".3 v3
  v9 = construct four v5, v6, v7, v8
  write "main.spilt".4 v3, v9
  v10 = read "main.spilt".4 v3
  v11 = read "main.spilt".4 v3
  v12 = read "main.spilt".0 v3
  v13 = read "main.spilt".0 v3
  v14 = construct four v10, v11, v12, v13
  write "main.spilt".5 v3, v14
  k4
k4:
  call main~2(0, v3) -> k0

fun main~4(v0: int, v1: term, v2: term) -> k0(term)
  switch v0: _ -> k1
k1:
  k2(v2)
k2(v3: term):
  k3(v1)
k3(v4: term):
  write "main.spilt".2 v3, v4
  call make(4) -> k4
k4(v5: term):
  call main~3(0, v5, v3) -> k0

fun main~5(v0: int, v1: term, v2: term) -> k0(term)
  switch v0: _ -> k1
k1:
  k2(v2)
k2(v3: term):
  k3(v1)
k3(v4: term):
  write "main.spilt".1 v3, v4
  call make(3) -> k4
k4(v5: term):
  call main~4(0, v5, v3) -> k0

fun main~6(v0: int, v1: term, v2: term) -> k0(term)
  switch v0: _ -> k1
k1:
  k2(v2)
k2(v3: term):
  k3(v1)
k3(v4: term):
  write "main.spilt".0 v3, v4
  call make(2) -> k4
k4(v5: term):
  call main~5(0, v5, v3) -> k0

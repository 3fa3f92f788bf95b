; The arms are taken two at a time: one switch picks a group, and another the arm within it.
; threshold = 1
fun main(key: int) -> return(int)
  switch key: 0 -> zero, 1 -> one, 2 -> two, 3 -> three, _ -> other
zero:
  return(10)
one:
  return(11)
two:
  return(12)
three:
  return(13)
other:
  return(key)
---
fun main(v0: int) -> k0(int)
  switch v0: 0 -> k1, 1 -> k1, 2 -> k2, 3 -> k2, _ -> k3
k1:
  call main~8(0, v0) -> k0
k2:
  call main~9(0, v0) -> k0
k3:
  call main~10(0, v0) -> k0

fun main~2(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  k0(12)

fun main~3(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  k0(13)

fun main~4(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  unreachable

fun main~5(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  k0(10)

fun main~6(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  k0(11)

fun main~7(v0: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2
k2:
  k3
k3:
  unreachable

fun main~8(v0: int, v1: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1)
k2(v2: int):
  k3
k3:
  switch v2: 0 -> k4, 1 -> k5, _ -> k6
k4:
  call main~5(0) -> k0
k5:
  call main~6(0) -> k0
k6:
  call main~7(0) -> k0

fun main~9(v0: int, v1: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1)
k2(v2: int):
  k3
k3:
  switch v2: 2 -> k4, 3 -> k5, _ -> k6
k4:
  call main~2(0) -> k0
k5:
  call main~3(0) -> k0
k6:
  call main~4(0) -> k0

fun main~10(v0: int, v1: int) -> k0(int)
  switch v0: _ -> k1
k1:
  k2(v1)
k2(v2: int):
  k3
k3:
  k0(v2)

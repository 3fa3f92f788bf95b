; The inlined `and(p, negate(x))` makes its call only when `p` holds.
fun main(p: int, x: int) -> return(int)
  call negate(x) -> test
test(q: int):
  if p -> yes, no
yes:
  return(q)
no:
  return(0)
fun negate(n: int) -> return(int)
  result = sub 0, n
  return(result)
---
fun main(v0: int, v1: int) -> k0(int)
  k1
k1:
  if v0 -> k2, k4
k2:
  call negate(v1) -> k3
k3(v2: int):
  k0(v2)
k4:
  k0(0)

fun negate(v0: int) -> k0(int)
  v1 = sub 0, v0
  k0(v1)

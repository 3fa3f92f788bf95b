; A pure operation and a pure call are each done once.
fun main(x: int) -> return(int, int)
  first = mul x, x
  second = mul x, x
  call negate(first) -> once
once(a: int):
  call negate(second) -> twice
twice(b: int):
  return(a, b)
fun negate(n: int) -> return(int)
  result = sub 0, n
  return(result)
---
fun main(v0: int) -> k0(int, int)
  v1 = mul v0, v0
  call negate(v1) -> k1
k1(v2: int):
  k0(v2, v2)

fun negate(v0: int) -> k0(int)
  v1 = sub 0, v0
  k0(v1)

; A call whose continuation only returns the result becomes a tail call.
fun main(x: int) -> return(int)
  call negate(x) -> pass_on
pass_on(result: int):
  return(result)
fun negate(n: int) -> return(int)
  result = sub 0, n
  return(result)
---
fun main(v0: int) -> k0(int)
  call negate(v0) -> k0

fun negate(v0: int) -> k0(int)
  v1 = sub 0, v0
  k0(v1)

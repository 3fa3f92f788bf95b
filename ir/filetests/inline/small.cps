; A small function is copied to each of its calls.
fun main(x: int) -> return(int)
  call square(x) -> once
once(y: int):
  call square(y) -> return
fun square(n: int) -> return(int)
  product = mul n, n
  return(product)
---
fun main(v0: int) -> k0(int)
  v1 = mul v0, v0
  v2 = mul v1, v1
  k0(v2)

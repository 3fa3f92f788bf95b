; Both calls are made at compile time, the second on the result of the first.
fun main(x: int) -> return(term)
  call factorial(#3) -> once
once(six: term):
  call factorial(six) -> return
fun factorial(n: term) -> return(term)
  switch n: 0 -> base, _ -> step
base:
  return(#1)
step:
  less = sub n, #1
  call factorial(less) -> multiply
multiply(partial: term):
  product = mul n, partial
  return(product)
---
fun main(v0: int) -> k0(term)
  k1(#6)
k1(v1: term):
  k0(#720)

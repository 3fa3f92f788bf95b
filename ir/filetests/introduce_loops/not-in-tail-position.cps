; The product waits for the result, so the call needs its frame.
fun factorial(n: int) -> return(int)
  if n -> step, base
step:
  less = sub n, 1
  call factorial(less) -> multiply
multiply(partial: int):
  product = mul n, partial
  return(product)
base:
  return(1)
--- unchanged

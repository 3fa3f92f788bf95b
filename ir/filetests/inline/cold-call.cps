; On a cold path, only a function that is no larger than its call is inlined.
fun main(x: int) -> return(int)
  if x -> usual, rare
usual:
  return(0)
rare: cold
  call power(x) -> return
fun power(n: int) -> return(int)
  second = mul n, n
  fourth = mul second, second
  eighth = mul fourth, fourth
  ninth = mul eighth, n
  tenth = mul ninth, n
  return(tenth)
--- unchanged

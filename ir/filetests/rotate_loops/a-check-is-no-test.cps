; A loop whose top only leaves for cold code stays as it is.
runtime network
fun main(n: int) -> return(int)
  head(0)
head(i: int):
  inside = below i, n
  if inside -> body, fault
body:
  j = add i, 1
  head(j)
fault: cold
  return(i)
--- unchanged

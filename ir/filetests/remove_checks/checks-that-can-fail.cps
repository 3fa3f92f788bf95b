; The counter can pass 32, the sum has no bound, the divisor can be -1, and the dividend can be negative.
runtime network
fun main(n: int) -> return(int)
  head(0, n)
head(i: int, sum: int):
  more = le i, n
  if more -> body, divide
body:
  inside = below i, 32
  if inside -> count, fault
count:
  checked add sum, i -> again, fault
again(total: int):
  next = add i, 2
  head(next, total)
divide:
  negative = lt n, 0
  if negative -> by_n, fault
by_n:
  checked div sum, n -> halve, fault
halve(quotient: int):
  half = div quotient, 2
  return(half)
fault: cold
  return(-1)
--- unchanged

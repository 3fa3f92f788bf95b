; The copies would be too large.
runtime network
fun main(n: int) -> return(int)
  outer(n)
outer(s: int):
  inner(0, s)
inner(i: int, sum: int):
  more = lt i, 1000
  if more -> body, done
body:
  checked add sum, i -> count, fault
count(total: int):
  next = add i, 1
  inner(next, total)
fault: cold
  return(i)
done:
  outer(sum)
--- unchanged

; The count is not known.
runtime network
fun main(n: int) -> return(int)
  outer(n)
outer(s: int):
  inner(n, s)
inner(i: int, sum: int):
  more = lt i, 2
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

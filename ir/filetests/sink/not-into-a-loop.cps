; Only the body needs the product, but there it would be computed on every trip.
fun main(n: int, x: int) -> return(int)
  step = mul x, x
  loop(0)
loop(i: int):
  more = lt i, n
  if more -> body, done
body:
  next = add i, step
  loop(next)
done:
  return(i)
--- unchanged

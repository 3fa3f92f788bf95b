; The call would take 2,000 steps, which is over the limit.
fun main(x: int) -> return(term)
  call count_down(#1000) -> return
fun count_down(start: term) -> return(term)
  loop(start)
loop(n: term):
  switch n: 0 -> done, _ -> again
again:
  less = sub n, #1
  loop(less)
done:
  return(n)
--- unchanged

; A number other than 0 gets no version: each version would only ask for the next.
fun main(x: int) -> return(term)
  call count_down(#5) -> return
fun count_down(n: term) -> return(term)
  switch n: 0 -> done, _ -> again
done:
  return(n)
again:
  less = sub n, #1
  call count_down(less) -> return
--- unchanged

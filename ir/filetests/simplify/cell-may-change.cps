; A term that is not `nil` may be a cell, which the call may resolve to `nil`. So the second case stays.
shape nil atom
shape cons node 2
fun main(list: term) -> return(int)
  case list: nil -> empty, _ -> other
other:
  call resolve(list) -> again
again:
  case list: nil -> empty, _ -> still_other
empty:
  return(0)
still_other:
  return(1)
fun resolve(variable: term) -> return()
  become %resolved variable, 'nil
  return()
--- unchanged

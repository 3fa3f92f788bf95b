; Whoever forces the closure expects one term.
shape pair node 2
shape later cell 1
fun twins(cell: term) -> return(term)
  result = construct pair cell, cell
  return(result)

fun first(x: term) -> return(term)
  thunk = closure later &twins
  call twins(thunk) -> look
look(found: term):
  head = field pair.0 found
  return(head)
--- unchanged

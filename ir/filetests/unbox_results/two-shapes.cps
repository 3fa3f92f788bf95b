; The result may be `nil`, which has no fields.
shape nil atom
shape cons node 2
shape pair node 2
fun uncons(xs: term) -> return(term)
  case xs: nil -> empty, cons -> longer
empty:
  return('nil)
longer:
  head = field cons.0 xs
  result = construct pair head, xs
  return(result)

fun first(xs: term) -> return(term)
  call uncons(xs) -> look
look(found: term):
  case found: nil -> none, pair -> some
none:
  return(#0)
some:
  head = field pair.0 found
  return(head)
--- unchanged

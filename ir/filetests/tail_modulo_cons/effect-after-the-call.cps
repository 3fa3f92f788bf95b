; Each head is printed after the call. To make the pair first would reverse the output.
shape nil atom
shape cons node 2
fun echo(xs: term) -> return(term)
  case xs: nil -> empty, cons -> longer
empty:
  return('nil)
longer:
  rest = field cons.1 xs
  call echo(rest) -> prepend
prepend(tail: term):
  head = field cons.0 xs
  shown = nagare_print head, -1
  list = construct cons head, tail
  return(list)
--- unchanged

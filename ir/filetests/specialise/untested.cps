; The constant is passed along but never tested, so a version would decide nothing.
shape nil atom
shape cons node 2
fun main(list: term) -> return(term)
  call last(list, 'nil) -> return
fun last(list: term, latest: term) -> return(term)
  case list: nil -> done, cons -> longer
done:
  return(latest)
longer:
  head = field cons.0 list
  rest = field cons.1 list
  call last(rest, head) -> return
--- unchanged

; The code puts only `nil` into a tail, but `nagare_refocus` builds nodes too, so a field may hold anything.
shape nil atom
shape cons node 2
fun main(list: term) -> return(int)
  moved = nagare_refocus list, 'cons(#1, 'nil), 1
  tail = field cons.1 list
  case tail: nil -> empty, _ -> other
empty:
  return(1)
other:
  return(0)
--- unchanged

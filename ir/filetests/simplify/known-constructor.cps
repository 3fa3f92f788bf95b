; A case on a node that has just been made is decided, its field is at hand, and the node is never built.
shape nil atom
shape cons node 2
fun main(head: term, tail: term) -> return(term)
  list = construct cons head, tail
  case list: nil -> empty, cons -> longer
empty:
  return(#0)
longer:
  first = field cons.0 list
  return(first)
---
fun main(v0: term, v1: term) -> k0(term)
  k0(v0)

; The fields of a constant count as those of a constructed node do: a head is an integer, and a tail a list.
shape nil atom
shape cons node 2
fun main(x: int) -> return(term, term)
  call parts('cons(#1, 'cons(#2, 'nil))) -> return
fun parts(list: term) -> return(term, term)
  head = field cons.0 list
  tail = field cons.1 list
  return(head, tail)
---
fun main(v0: int) -> k0(term, term)
  call parts('cons(#1, 'cons(#2, 'nil))) -> k0

fun parts(v0: node) -> k0(term, term)
  v1: small = field cons.0 v0
  v2: atom|node = field cons.1 v0
  k0(v1, v2)

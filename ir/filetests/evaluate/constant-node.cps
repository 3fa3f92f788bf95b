; A result that is a node becomes a constant of the program.
shape nil atom
shape cons node 2
fun main(x: int) -> return(term)
  call singleton(#7) -> return
fun singleton(item: term) -> return(term)
  list = construct cons item, 'nil
  return(list)
---
fun main(v0: int) -> k0(term)
  k0('cons(#7, 'nil))

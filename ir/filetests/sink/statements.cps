; Only one arm needs the node, so it moves there, and the sum that it holds follows it.
shape nil atom
shape cons node 2
fun main(wanted: int, n: term) -> return(term)
  next = add n, #1
  list = construct cons next, 'nil
  if wanted -> yes, no
yes:
  return(list)
no:
  return('nil)
---
fun main(v0: int, v1: term) -> k0(term)
  if v0 -> k1, k2
k1:
  v2 = add v1, #1
  v3 = construct cons v2, 'nil
  k0(v3)
k2:
  k0('nil)

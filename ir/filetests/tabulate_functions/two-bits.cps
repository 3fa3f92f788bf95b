; Only the two truth values reach `xor`, so it becomes a table of four entries.
shape false atom
shape true atom
fun main(a: int, b: int) -> return(term)
  p = select a, 'true, 'false
  q = select b, 'true, 'false
  call xor(p, q) -> return
fun xor(p: term, q: term) -> return(term)
  case p: false -> same, true -> negate
same:
  return(q)
negate:
  case q: false -> yes, true -> no
yes:
  return('true)
no:
  return('false)
---
fun main(v0: int, v1: int) -> k0(term)
  v2 = select v0, 'true, 'false
  v3 = select v1, 'true, 'false
  call xor(v2, v3) -> k0

fun xor(v0: term, v1: term) -> k0(term)
  v2 = lookup ['false:2, 'false:2 | 'false, 'true, 'true, 'false] v0, v1
  k0(v2)

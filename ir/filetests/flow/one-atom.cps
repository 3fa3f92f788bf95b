; `all` can only give `true`. Its caller uses that atom, and `all` is marked so that the call is kept.
shape false atom
shape true atom
fun main(n: term) -> return(term)
  call all(n) -> after
after(result: term):
  return(result)
fun all(n: term) -> return(term)
  switch n: 0 -> stop, _ -> again
stop:
  return('true)
again:
  less = sub n, #1
  call all(less) -> return
---
fun main(v0: term) -> k0(term) foreseen
  call all(v0) -> k1
k1(v1: atom):
  k0('true)

fun all(v0: term) -> k0(term) foreseen
  switch v0: 0 -> k1, _ -> k2
k1:
  k0('true)
k2:
  v1: small = sub v0, #1
  call all(v1) -> k0

; Only the arm for `stuck` could make a `stuck`. It counts only once something matches it, which nothing does.
shape stuck node 1
fun main(x: int) -> return(term)
  n = int_to_small x
  call successor(n) -> once
once(m: term):
  call successor(m) -> return
fun successor(n: term) -> return(term)
  case n: %small -> number, stuck -> other
number:
  next = add n, #1
  return(next)
other:
  call_term = construct stuck n
  return(call_term)
---
fun main(v0: int) -> k0(term)
  v1: small = int_to_small v0
  call successor(v1) -> k1
k1(v2: small):
  call successor(v2) -> k0

fun successor(v0: small) -> k0(term)
  k1
k1:
  v1: small = add v0, #1
  k0(v1)

; Only `nil` and `cons` reach `length`, by its argument or by a tail. Its default arm goes, and the kinds are recorded.
shape nil atom
shape cons node 2
fun main(x: int) -> return(term)
  n = int_to_small x
  last = construct cons n, 'nil
  list = construct cons n, last
  call length(list) -> return
fun length(list: term) -> return(term)
  case list: nil -> empty, cons -> longer, _ -> stuck
empty:
  return(#0)
longer:
  rest = field cons.1 list
  call length(rest) -> counted
counted(n: term):
  sum = add n, #1
  return(sum)
stuck:
  fail nagare_not_a_list(list, 0)
---
fun main(v0: int) -> k0(term)
  v1: small = int_to_small v0
  v2: node = construct cons v1, 'nil
  v3: node = construct cons v1, v2
  call length(v3) -> k0

fun length(v0: atom|node) -> k0(term)
  case v0: nil -> k1, cons -> k2
k1:
  k0(#0)
k2:
  v1: atom|node = field cons.1 v0
  call length(v1) -> k3
k3(v2: small):
  v3: small = add v2, #1
  k0(v3)

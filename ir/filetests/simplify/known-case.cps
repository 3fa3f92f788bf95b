; Inside the arm for `cons`, a second case on the same term has one way to go.
shape nil atom
shape cons node 2
fun main(list: term) -> return(term)
  case list: cons -> longer, _ -> other
longer:
  case list: nil -> impossible, cons -> take, _ -> impossible
take:
  first = field cons.0 list
  return(first)
impossible:
  return(#1)
other:
  return(#0)
---
fun main(v0: term) -> k0(term)
  case v0: cons -> k1, _ -> k2
k1:
  v1 = field cons.0 v0
  k0(v1)
k2:
  k0(#0)

; A case whose default only tests the same term again becomes one case.
shape nil atom
shape cons node 2
fun main(list: term) -> return(int)
  case list: nil -> empty, _ -> not_empty
not_empty:
  case list: cons -> longer, _ -> other
empty:
  return(0)
longer:
  return(1)
other:
  return(2)
---
fun main(v0: term) -> k0(int)
  case v0: nil -> k1, cons -> k2, _ -> k3
k1:
  k0(0)
k2:
  k0(1)
k3:
  k0(2)

; A small function with two calls of itself is copied once to each, so half of the calls go.
shape fork node 2
fun leaves(tree: term) -> return(int)
  case tree: fork -> inner, _ -> leaf
inner:
  left = field fork.0 tree
  call leaves(left) -> second
second(a: int):
  right = field fork.1 tree
  call leaves(right) -> sum
sum(b: int):
  total = add a, b
  return(total)
leaf:
  return(1)
---
fun leaves(v0: term) -> k0(int)
  case v0: fork -> k1, _ -> k12
k1:
  v1 = field fork.0 v0
  case v1: fork -> k2, _ -> k5
k2:
  v2 = field fork.0 v1
  call leaves(v2) -> k3
k3(v3: int):
  v4 = field fork.1 v1
  call leaves(v4) -> k4
k4(v5: int):
  v6 = add v3, v5
  k6(v6)
k5:
  k6(1)
k6(v7: int):
  v8 = field fork.1 v0
  case v8: fork -> k7, _ -> k10
k7:
  v9 = field fork.0 v8
  call leaves(v9) -> k8
k8(v10: int):
  v11 = field fork.1 v8
  call leaves(v11) -> k9
k9(v12: int):
  v13 = add v10, v12
  k11(v13)
k10:
  k11(1)
k11(v14: int):
  v15 = add v7, v14
  k0(v15)
k12:
  k0(1)

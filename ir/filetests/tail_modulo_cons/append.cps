; The pair is made before the call, with a hole for its tail, and a second function fills the holes in a loop.
shape nil atom
shape cons node 2
fun append(xs: term, ys: term) -> return(term)
  case xs: nil -> empty, cons -> longer
empty:
  return(ys)
longer:
  rest = field cons.1 xs
  call append(rest, ys) -> prepend
prepend(tail: term):
  head = field cons.0 xs
  list = construct cons head, tail
  return(list)
---
fun append(v0: term, v1: term) -> k0(term)
  case v0: nil -> k1, cons -> k2
k1:
  k0(v1)
k2:
  v2 = field cons.1 v0
  v3 = field cons.0 v0
  v4 = allocate cons v3, '%busy
  call "append.loop"(v4, v4, v2, v1) -> k0

fun "append.loop"(v0: term, v1: term, v2: term, v3: term) -> k0(term)
  k1(v1, v2, v3)
k1(v4: node, v5: term, v6: term):
  k2(v5, v6)
k2(v7: term, v8: term):
  case v7: nil -> k3, cons -> k5
k3:
  k4(v8)
k4(v9: term):
  write cons.1 v4, v9
  k0(v0)
k5:
  v10 = field cons.1 v7
  v11 = field cons.0 v7
  v12 = allocate cons v11, '%busy
  write cons.1 v4, v12
  k1(v12, v10, v8)

; Each caller takes the pair apart, but for one, which builds it again.
shape nil atom
shape cons node 2
shape pair node 2
fun deal(xs: term) -> return(term)
  case xs: nil -> empty, cons -> longer
empty:
  return('pair('nil, 'nil))
longer:
  rest = field cons.1 xs
  call deal(rest) -> prepend
prepend(hands: term):
  head = field cons.0 xs
  left = field pair.0 hands
  right = field pair.1 hands
  more = construct cons head, right
  result = construct pair more, left
  set_mark normal result
  return(result)

fun boxed(xs: term) -> return(term) opaque
  call deal(xs) -> wrap
wrap(hands: term):
  list = construct cons hands, 'nil
  return(list)
---
fun deal(v0: term) -> k0(term, term)
  case v0: nil -> k1, cons -> k2
k1:
  v1 = field pair.0 'pair('nil, 'nil)
  v2 = field pair.1 'pair('nil, 'nil)
  k0(v1, v2)
k2:
  v3 = field cons.1 v0
  call deal(v3) -> k3
k3(v4: term, v5: term):
  v6 = construct pair v4, v5
  k4(v6)
k4(v7: term):
  v8 = field cons.0 v0
  v9 = field pair.0 v7
  v10 = field pair.1 v7
  v11 = construct cons v8, v10
  v12 = construct pair v11, v9
  v13 = field pair.0 v12
  v14 = field pair.1 v12
  k0(v13, v14)

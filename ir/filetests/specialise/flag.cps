; `parity` gets a version for each truth value. They call each other, and neither tests the flag.
shape false atom
shape true atom
shape nil atom
shape cons node 2
fun main(list: term) -> return(term)
  call parity('true, list) -> return
fun parity(is_even: term, list: term) -> return(term)
  case list: nil -> done, cons -> longer
done:
  return(is_even)
longer:
  rest = field cons.1 list
  case is_even: true -> odd, false -> even
odd:
  call parity('false, rest) -> return
even:
  call parity('true, rest) -> return
---
fun main(v0: term) -> k0(term)
  call parity(v0) -> k0

fun parity(v0: term) -> k0(term)
  case v0: nil -> k1, cons -> k2
k1:
  k0('true)
k2:
  v1 = field cons.1 v0
  call parity~2(v1) -> k0

fun parity~2(v0: term) -> k0(term)
  case v0: nil -> k1, cons -> k2
k1:
  k0('false)
k2:
  v1 = field cons.1 v0
  call parity(v1) -> k0

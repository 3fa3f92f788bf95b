; A term that has been forced is no cell, so forcing it again does nothing.
fun main(lazy: term) -> return(term, term)
  force lazy -> once
once(a: term):
  force lazy -> twice
twice(b: term):
  return(a, b)
---
fun main(v0: term) -> k0(term, term)
  force v0 -> k1
k1(v1: term):
  k0(v1, v1)

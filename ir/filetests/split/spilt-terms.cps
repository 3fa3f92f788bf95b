; The terms that live across calls go into one node, which is all that the pieces pass on.
; threshold = 3
shape four node 4
fun main(x: int) -> return(term)
  call make(1) -> first
first(a: term):
  call make(2) -> second
second(b: term):
  call make(3) -> third
third(c: term):
  call make(4) -> fourth
fourth(d: term):
  all = construct four a, b, c, d
  left = construct four all, all, a, a
  right = construct four all, all, b, b
  both = construct four left, right, d, d
  return(both)
fun make(n: int) -> return(term)
  small = int_to_small n
  return(small)
--- unchanged

; Each jump to `join` knows how its case will go, so the truth value is never made.
shape false atom
shape true atom
fun main(a: int, b: int) -> return(int)
  is_less = lt a, b
  if is_less -> yes, no
yes:
  join('true)
no:
  join('false)
join(truth: term):
  case truth: true -> first, false -> second
first:
  return(a)
second:
  return(b)
---
fun main(v0: int, v1: int) -> k0(int)
  v2 = lt v0, v1
  if v2 -> k1, k2
k1:
  k0(v0)
k2:
  k0(v1)

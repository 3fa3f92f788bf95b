; Where `a < b` holds of integers, `a >= b` does not.
fun main(a: int, b: int) -> return(int)
  is_less = lt a, b
  if is_less -> less, other
less:
  is_not_less = ge a, b
  return(is_not_less)
other:
  return(7)
---
fun main(v0: int, v1: int) -> k0(int)
  v2 = lt v0, v1
  if v2 -> k1, k2
k1:
  k0(0)
k2:
  k0(7)

; `x + 0` and `x * 1` are `x`, and `(x - 1) + 3` is `x + 2`.
fun main(x: int) -> return(int)
  same = add x, 0
  still = mul same, 1
  less = sub still, 1
  more = add less, 3
  return(more)
---
fun main(v0: int) -> k0(int)
  v1 = add v0, 2
  k0(v1)

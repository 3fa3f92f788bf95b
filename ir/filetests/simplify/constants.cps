; Arithmetic, a comparison and a checked sum of constants are folded, and so are the branches on them.
fun main(x: int) -> return(int)
  six = mul 2, 3
  is_less = lt six, 10
  if is_less -> sum, wrong
sum:
  checked add six, 1 -> return_it, wrong
return_it(seven: int):
  return(seven)
wrong:
  return(x)
---
fun main(v0: int) -> k0(int)
  k0(7)

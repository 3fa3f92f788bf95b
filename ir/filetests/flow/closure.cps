; A closure stands for a cell or its function's result, and forcing it leaves only the result.
shape thunk cell 1
fun main(x: int) -> return(term)
  lazy = closure thunk &answer
  force lazy -> forced
forced(value: term):
  case value: %small -> number, _ -> other
number:
  return(value)
other:
  return(#0)
fun answer(self: term) -> return(term)
  become %resolved self, #42
  return(#42)
---
fun main(v0: int) -> k0(term)
  v1: small|cell = closure thunk &answer
  force v1 -> k1
k1(v2: small):
  k2
k2:
  k0(v2)

fun answer(v0: term) -> k0(term)
  become %resolved v0, #42
  k0(#42)

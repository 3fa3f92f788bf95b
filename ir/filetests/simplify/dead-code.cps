; An unused load, and an unused call of a pure function, are dropped.
fun main(address: int) -> return(int)
  unused = load int 0 + address
  call negate(address) -> after
after(ignored: int):
  return(0)
fun negate(n: int) -> return(int)
  result = sub 0, n
  return(result)
---
fun main(v0: int) -> k0(int)
  k0(0)

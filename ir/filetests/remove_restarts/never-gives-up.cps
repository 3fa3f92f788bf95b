; Nothing gives up, so the number of the query to restart at is always 0.
fun main(restart: int) -> return(int)
  if restart -> general, fast
general:
  return(1)
fast:
  return(0)
---
fun main(v0: int) -> k0(int)
  if 0 -> k1, k2
k1:
  k0(1)
k2:
  k0(0)

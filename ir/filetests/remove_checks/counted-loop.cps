; The counter is widened, then narrowed to [0, 32], so neither check can fail, and it is 32 afterwards.
runtime network
fun main(array: int) -> return(int)
  head(0)
head(i: int):
  more = lt i, 32
  if more -> body, done
body:
  inside = below i, 32
  if inside -> count, fault
count:
  store 0 + array, i
  checked add i, 1 -> head, fault
done:
  return(i)
fault: cold
  return(-1)
---
fun main(v0: int) -> k0(int)
  k1(0)
k1(v1: int):
  v2 = lt v1, 32
  if v2 -> k2, k4
k2:
  v3 = below v1, 32
  k3
k3:
  store 0 + v0, v1
  v4 = add v1, 1
  k1(v4)
k4:
  k0(32)

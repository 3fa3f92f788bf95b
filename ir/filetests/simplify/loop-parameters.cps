; `step` is the same on every trip, and nothing needs `total`, so the loop keeps only `i`.
fun main(n: int) -> return(int)
  loop(0, 2, 0)
loop(i: int, step: int, total: int):
  more = lt i, n
  if more -> body, done
body:
  next = add i, step
  sum = add total, i
  loop(next, step, sum)
done:
  return(i)
---
fun main(v0: int) -> k0(int)
  k1(0)
k1(v1: int):
  v2 = lt v1, v0
  if v2 -> k2, k3
k2:
  v3 = add v1, 2
  k1(v3)
k3:
  k0(v1)

; The inner loop's header is reached 33 times, so it needs no poll, and the outer one spends (4 + 33 * 10) / 4.
runtime network
fun main(fuel: int) -> return(int)
  outer(fuel)
outer(f: int):
  inner(0, f)
inner(k: int, g: int):
  more = lt k, 32
  if more -> body, done
body:
  next = add k, 1
  poll g, 10, 0 -> again, spent
again(h: int):
  inner(next, h)
done:
  poll g, 4, 0 -> outer, spent
spent: cold
  return(0)
---
fun main(v0: int) -> k0(int)
  k1(v0)
k1(v1: int):
  k2(0, v1)
k2(v2: int, v3: int):
  v4 = lt v2, 32
  if v4 -> k3, k5
k3:
  v5 = add v2, 1
  k4(v3)
k4(v6: int):
  k2(v5, v6)
k5:
  v7 = gt v3, 84
  if v7 -> k6, k7
k6:
  v8 = sub v3, 84
  k1(v8)
k7: cold
  k0(0)

; The inner loop is too long to be brief, but its trips can be counted. The outer one then polls, though its own work is prepaid.
runtime network
fun main(fuel: int) -> return(int)
  outer(fuel)
outer(f: int):
  word = load int 0 + fuel
  n = and word, 1023
  inner(0, f)
inner(k: int, g: int):
  more = lt k, n
  if more -> body, done
body:
  next = add k, 1
  poll g, 40, 0 -> again, spent
again(h: int):
  inner(next, h)
done:
  poll g, 4, 256 -> outer, spent
spent: cold
  return(0)
---
fun main(v0: int) -> k0(int)
  k1(v0)
k1(v1: int):
  v2 = load int 0 + v0
  v3 = and v2, 1023
  v4 = max v3, 0
  v5 = sub v4, 0
  v6 = mul v5, 10
  v7 = sub v1, v6
  k2(0, v7)
k2(v8: int, v9: int):
  v10 = lt v8, v3
  if v10 -> k3, k5
k3:
  v11 = add v8, 1
  k4(v9)
k4(v12: int):
  k2(v11, v12)
k5:
  v13 = gt v9, 1
  if v13 -> k6, k7
k6:
  v14 = sub v9, 1
  k1(v14)
k7: cold
  k0(0)

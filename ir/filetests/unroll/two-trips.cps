; The header is reached three times. Each copy has its own cold way out, and the loop stays behind them.
runtime network
fun main(n: int) -> return(int)
  outer(n)
outer(s: int):
  inner(0, s)
inner(i: int, sum: int):
  more = lt i, 2
  if more -> body, done
body:
  checked add sum, i -> count, fault
count(total: int):
  next = add i, 1
  inner(next, total)
fault: cold
  return(i)
done:
  outer(sum)
---
fun main(v0: int) -> k0(int)
  k1(v0)
k1(v1: int):
  k2(0, v1)
k2(v2: int, v3: int):
  v4 = lt v2, 2
  if v4 -> k3, k21
k3:
  checked add v3, v2 -> k4, k20
k4(v5: int):
  v6 = add v2, 1
  k5(v6, v5)
k5(v7: int, v8: int):
  v9 = lt v7, 2
  if v9 -> k6, k19
k6:
  checked add v8, v7 -> k7, k18
k7(v10: int):
  v11 = add v7, 1
  k8(v11, v10)
k8(v12: int, v13: int):
  v14 = lt v12, 2
  if v14 -> k9, k17
k9:
  checked add v13, v12 -> k10, k16
k10(v15: int):
  v16 = add v12, 1
  k11(v16, v15)
k11(v17: int, v18: int):
  v19 = lt v17, 2
  if v19 -> k12, k15
k12:
  checked add v18, v17 -> k13, k14
k13(v20: int):
  v21 = add v17, 1
  k11(v21, v20)
k14: cold
  k0(v17)
k15:
  k22(v18)
k16: cold
  k0(v12)
k17:
  k22(v13)
k18: cold
  k0(v7)
k19:
  k22(v8)
k20: cold
  k0(v2)
k21:
  k22(v3)
k22(v22: int):
  k1(v22)

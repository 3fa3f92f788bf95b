; After four trips, the sum so far is anchored. The counter is not.
runtime network
fun main(n: int) -> return(int)
  outer(n)
outer(s: int):
  inner(0, s)
inner(i: int, sum: int):
  more = lt i, 5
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
  v4 = lt v2, 5
  if v4 -> k3, k36
k3:
  checked add v3, v2 -> k4, k35
k4(v5: int):
  v6 = add v2, 1
  k5(v6, v5)
k5(v7: int, v8: int):
  v9 = lt v7, 5
  if v9 -> k6, k34
k6:
  checked add v8, v7 -> k7, k33
k7(v10: int):
  v11 = add v7, 1
  k8(v11, v10)
k8(v12: int, v13: int):
  v14 = lt v12, 5
  if v14 -> k9, k32
k9:
  checked add v13, v12 -> k10, k31
k10(v15: int):
  v16 = add v12, 1
  k11(v16, v15)
k11(v17: int, v18: int):
  v19 = lt v17, 5
  if v19 -> k12, k30
k12:
  checked add v18, v17 -> k13, k29
k13(v20: int):
  v21 = add v17, 1
  k14(v21, v20)
k14(v22: int, v23: int):
  anchor v23
  v24 = lt v22, 5
  if v24 -> k15, k28
k15:
  checked add v23, v22 -> k16, k27
k16(v25: int):
  v26 = add v22, 1
  k17(v26, v25)
k17(v27: int, v28: int):
  v29 = lt v27, 5
  if v29 -> k18, k26
k18:
  checked add v28, v27 -> k19, k25
k19(v30: int):
  v31 = add v27, 1
  k20(v31, v30)
k20(v32: int, v33: int):
  v34 = lt v32, 5
  if v34 -> k21, k24
k21:
  checked add v33, v32 -> k22, k23
k22(v35: int):
  v36 = add v32, 1
  k20(v36, v35)
k23: cold
  k0(v32)
k24:
  k37(v33)
k25: cold
  k0(v27)
k26:
  k37(v28)
k27: cold
  k0(v22)
k28:
  k37(v23)
k29: cold
  k0(v17)
k30:
  k37(v18)
k31: cold
  k0(v12)
k32:
  k37(v13)
k33: cold
  k0(v7)
k34:
  k37(v8)
k35: cold
  k0(v2)
k36:
  k37(v3)
k37(v37: int):
  k1(v37)

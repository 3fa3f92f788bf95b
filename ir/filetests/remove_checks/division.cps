; A dividend that is known not to be negative needs a mask, a shift or a multiplication.
runtime network
fun main(n: int) -> return(int)
  fits = below n, 1000
  if fits -> by_eight, fault
by_eight:
  checked rem n, 8 -> by_four, fault
by_four(a: int):
  checked div n, 4 -> by_ten, fault
by_ten(b: int):
  checked rem n, 10 -> sum, fault
sum(c: int):
  ab = add a, b
  checked add ab, c -> last, fault
last(total: int):
  return(total)
fault: cold
  return(-1)
---
fun main(v0: int) -> k0(int)
  v1 = below v0, 1000
  if v1 -> k1, k6
k1:
  v2 = and v0, 7
  k2(v2)
k2(v3: int):
  v4 = shift_right v0, 2
  k3(v4)
k3(v5: int):
  v6 = mul v0, 205
  v7 = shift_right v6, 11
  v8 = mul v7, 10
  v9 = sub v0, v8
  k4(v9)
k4(v10: int):
  v11 = add v3, v5
  v12 = add v11, v10
  k5(v12)
k5(v13: int):
  k0(v13)
k6: cold
  k0(-1)

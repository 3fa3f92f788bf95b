; The test is repeated where the trip ends. The way back from the cold code still leads to the top.
runtime network
fun main(n: int) -> return(int)
  head(0)
head(i: int):
  more = lt i, n
  if more -> body, done
body:
  j = add i, 1
  flag = load int 0 + n
  if flag -> again, rare
again:
  head(j)
rare: cold
  head(i)
done:
  return(i)
---
fun main(v0: int) -> k0(int)
  k1(0)
k1(v1: int):
  v2 = lt v1, v0
  if v2 -> k2, k9
k2:
  k3(v1)
k3(v3: int):
  v4 = add v3, 1
  v5 = load int 0 + v0
  if v5 -> k4, k8
k4:
  k5(v4)
k5(v6: int):
  v7 = lt v6, v0
  if v7 -> k6, k7
k6:
  k3(v6)
k7:
  k10(v6)
k8: cold
  k1(v3)
k9:
  k10(v1)
k10(v8: int):
  k0(v8)

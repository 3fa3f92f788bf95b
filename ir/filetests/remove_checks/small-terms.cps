; After `n > 0`, `n - 1` is still a small integer.
fun main(x: int) -> return(int)
  n = int_to_small x
  positive = gt n, #0
  if positive -> decrement, other
decrement:
  checked sub n, #1 -> done, other
done(m: term):
  result = small_to_int m
  return(result)
other:
  return(0)
---
fun main(v0: int) -> k0(int)
  v1 = int_to_small v0
  v2 = gt v1, #0
  if v2 -> k1, k3
k1:
  v3: small = sub v1, #1
  k2(v3)
k2(v4: term):
  v5 = small_to_int v4
  k0(v5)
k3:
  k0(0)

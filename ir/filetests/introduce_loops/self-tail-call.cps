; The old entry becomes a loop header, and the tail call a jump to it.
fun gcd(a: int, b: int) -> return(int)
  if b -> again, done
again:
  rest = rem a, b
  call gcd(b, rest) -> return
done:
  return(a)
---
fun gcd(v0: int, v1: int) -> k0(int)
  k1(v0, v1)
k1(v2: int, v3: int):
  if v3 -> k2, k3
k2:
  v4 = rem v2, v3
  k1(v3, v4)
k3:
  k0(v2)

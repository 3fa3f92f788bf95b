; Two arms of three need the product, and each gets a copy.
fun main(key: int, x: int) -> return(int)
  square = mul x, x
  switch key: 0 -> plain, 1 -> doubled, _ -> neither
plain:
  return(square)
doubled:
  twice = add square, square
  return(twice)
neither:
  return(0)
---
fun main(v0: int, v1: int) -> k0(int)
  switch v0: 0 -> k1, 1 -> k2, _ -> k3
k1:
  v2 = mul v1, v1
  k0(v2)
k2:
  v3 = mul v1, v1
  v4 = add v3, v3
  k0(v4)
k3:
  k0(0)

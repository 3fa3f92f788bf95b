; The function is larger than a piece, but would make too few pieces to be worth the calls.
; threshold = 4
fun main(x: int) -> return(int)
  a = mul x, x
  b = mul a, a
  c = mul b, b
  d = mul c, c
  e = mul d, d
  f = mul e, x
  return(f)
--- unchanged

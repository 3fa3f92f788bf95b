; A term that differs from one integer, or equals another term, may be no integer at all.
fun main(x: int) -> return(int)
  a = nagare_recall 0, #0
  b = nagare_recall 1, #0
  same = eq a, b
  if same -> compare, no
compare:
  is_other = ne a, #-1152921504606846976
  if is_other -> again, no
again:
  is_one = eq b, #1
  return(is_one)
no:
  return(0)
--- unchanged

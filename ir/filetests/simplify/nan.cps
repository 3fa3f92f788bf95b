; Where `a < b` fails of reals, `a >= b` may fail too, since either may be a NaN.
fun main(a: real, b: real) -> return(int)
  is_less = lt a, b
  if is_less -> less, other
less:
  return(7)
other:
  is_not_less = ge a, b
  return(is_not_less)
--- unchanged

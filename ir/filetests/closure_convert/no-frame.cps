; A function without `resume` runs on the native stack. It has no frame, whatever it loads.
runtime network
fun main(address: int) -> return(int)
  n = load int 16 + address
  call negate(n) -> after
after(m: int):
  sum = add m, n
  return(sum)
fun negate(n: int) -> return(int)
  result = sub 0, n
  return(result)
--- unchanged

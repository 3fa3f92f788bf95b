; An opaque function stays a call, however small it is.
fun main(x: int) -> return(int)
  call identity(x) -> return
fun identity(n: int) -> return(int) opaque
  return(n)
--- unchanged

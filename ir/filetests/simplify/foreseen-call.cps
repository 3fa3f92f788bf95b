; The caller already uses the callee's one possible result. The call stays, since it may not terminate.
shape false atom
shape true atom
fun main(n: term) -> return(term)
  call spin(n) -> after
after(ignored: term):
  return('true)
fun spin(n: term) -> return(term) foreseen
  switch n: 0 -> stop, _ -> again
stop:
  return('true)
again:
  call spin(n) -> return
--- unchanged

; The argument is a constant, but the callee prints.
fun main(x: int) -> return(term)
  call show(#7) -> return
fun show(n: term) -> return(term)
  rest = nagare_print n, -1
  return(n)
--- unchanged

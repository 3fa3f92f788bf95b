; Only terms count, and two are allowed.
; threshold = 2
fun main(x: term) -> return(term)
  call choose(1, x, #2) -> return
fun choose(which: int, a: term, b: term) -> return(term)
  chosen = select which, a, b
  return(chosen)
--- unchanged

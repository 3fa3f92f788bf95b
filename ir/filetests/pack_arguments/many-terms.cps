; Three terms are too many, so they travel in one node. The integer stays a parameter.
; threshold = 2
fun main(x: term) -> return(term)
  call choose(x, 1, #2, #3) -> return
fun choose(a: term, which: int, b: term, c: term) -> return(term)
  sum = add b, c
  chosen = select which, a, sum
  return(chosen)
---
fun main(v0: term) -> k0(term)
  v1 = construct "choose.arguments" v0, #2, #3
  call choose(1, v1) -> k0

fun choose(v0: int, v1: term) -> k0(term)
  v2 = field "choose.arguments".0 v1
  v3 = field "choose.arguments".1 v1
  v4 = field "choose.arguments".2 v1
  v5 = add v3, v4
  v6 = select v0, v2, v5
  k0(v6)

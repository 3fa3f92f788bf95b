; A callee may give up, which starts `main` again with another argument.
fun main(restart: int) -> return(int)
  if restart -> general, fast
general:
  return(1)
fast:
  call query() -> return
fun query() -> return(int)
  fail nagare_give_up()
--- unchanged

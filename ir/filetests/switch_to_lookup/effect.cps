; One arm prints before it gives its constant.
fun main(month: term) -> return(term)
  switch month: 1 -> long, 2 -> short, 3 -> long, _ -> other
long:
  return(#31)
short:
  rest = nagare_print month, -1
  return(#28)
other:
  return(#0)
--- unchanged

; 3 lies among the keys but must go to the default, which a table cannot express.
fun main(month: term) -> return(term)
  switch month: 1 -> long, 2 -> short, 4 -> long, _ -> other
long:
  return(#31)
short:
  return(#28)
other:
  return(month)
--- unchanged

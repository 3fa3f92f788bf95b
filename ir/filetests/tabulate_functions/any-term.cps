; Any term may reach `not`, so no table covers its argument.
shape false atom
shape true atom
fun main(p: term) -> return(term)
  call not(p) -> return
fun not(p: term) -> return(term)
  case p: false -> yes, _ -> no
yes:
  return('true)
no:
  return('false)
--- unchanged

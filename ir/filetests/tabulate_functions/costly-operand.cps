; A table would need `found` on every path. With the branch, `sink` can later spare one path the search.
shape false atom
shape true atom
fun main(a: int) -> return(term)
  p = select a, 'true, 'false
  call search(a) -> searched
searched(found: term):
  call or(p, found) -> return
fun or(p: term, q: term) -> return(term)
  case p: true -> yes, false -> other
yes:
  return('true)
other:
  return(q)
fun search(key: int) -> return(term)
  found = select key, 'false, 'true
  return(found)
--- unchanged

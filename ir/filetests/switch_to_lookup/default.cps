; One unsigned comparison sends the numbers outside the table to the default.
fun main(month: term) -> return(term)
  switch month: 1 -> long, 2 -> short, 3 -> long, _ -> other
long:
  return(#31)
short:
  return(#28)
other:
  return(#0)
---
fun main(v0: term) -> k0(term)
  v1 = sub v0, #1
  v2 = below v1, #3
  if v2 -> k1, k2
k1:
  v3 = lookup [#1:3 | #31, #28, #31] v0
  k0(v3)
k2:
  k0(#0)

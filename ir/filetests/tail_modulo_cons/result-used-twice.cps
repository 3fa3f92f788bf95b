; The result goes into two fields, and there can be only one hole.
shape fork node 2
fun full(depth: term) -> return(term)
  switch depth: 0 -> leaf, _ -> inner
leaf:
  return(#0)
inner:
  less = sub depth, #1
  call full(less) -> build
build(child: term):
  tree = construct fork child, child
  return(tree)
--- unchanged

; The one call that is seen passes `nil`, but the function's address is taken, so anything may reach it.
shape nil atom
shape cons node 2
fun main(address: int) -> return(int)
  store 0 + address, &is_empty
  call is_empty('nil) -> return
fun is_empty(list: term) -> return(int)
  case list: nil -> empty, _ -> other
empty:
  return(1)
other:
  return(0)
--- unchanged

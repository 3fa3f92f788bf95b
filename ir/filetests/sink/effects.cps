; One arm needs each result, but the load must come before the call, and the call stores.
fun main(p: int, address: int) -> return(int, int)
  old = load int 0 + address
  call clear(address) -> test
test(status: int):
  if p -> yes, no
yes:
  return(old, status)
no:
  return(0, 0)
fun clear(address: int) -> return(int)
  store 0 + address, 0
  return(0)
--- unchanged

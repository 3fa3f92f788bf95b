; The loads are not shared, since memory changes. The call stays although its result is unused, since it stores.
fun main(address: int) -> return(int, int)
  before = load int 0 + address
  call clear(address) -> cleared
cleared(ignored: int):
  after = load int 0 + address
  return(before, after)
fun clear(address: int) -> return(int)
  store 0 + address, 0
  return(0)
--- unchanged

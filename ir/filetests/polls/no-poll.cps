; The pass adds no poll to a loop that the front end gave none.
runtime network
fun main(fuel: int) -> return(int)
  head
head:
  head
--- unchanged

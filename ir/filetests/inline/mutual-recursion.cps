; With one of the two inlined into the other, what is left calls only itself, and becomes a loop.
fun main(x: int) -> return(int) seldom
  call is_even(x) -> return
fun is_even(n: int) -> return(int)
  if n -> step, base
step:
  less = sub n, 1
  call is_odd(less) -> return
base:
  return(1)
fun is_odd(n: int) -> return(int)
  if n -> step, base
step:
  less = sub n, 1
  call is_even(less) -> return
base:
  return(0)
---
fun main(v0: int) -> k0(int) seldom
  call is_even(v0) -> k0

fun is_even(v0: int) -> k0(int)
  k1(v0)
k1(v1: int):
  if v1 -> k2, k5
k2:
  v2 = sub v1, 1
  if v2 -> k3, k4
k3:
  v3 = add v1, -2
  k1(v3)
k4:
  k0(0)
k5:
  k0(1)

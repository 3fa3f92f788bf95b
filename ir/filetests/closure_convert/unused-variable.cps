; `total` only goes round the loop, so it is dropped rather than saved.
runtime network {"parameters":[],"units":[{"size":16,"is_branch":false,"holds":[],"reads":[],"guests":[]}],"points":[{"unit":0,"call":0,"reason":"Ready"},{"unit":0,"call":0,"reason":"Ready"}],"calls":[],"links":[],"faults":[],"string_pool":[]}
fun idle(frame: int, point: int) -> return(int)
  resume frame, point -> start
start:
  loop(0)
loop(total: int):
  suspend(1) frame -> give_way, resumed
give_way:
  return(1)
resumed:
  next = add total, 1
  loop(next)
---
fun idle(v0: int, v1: int) -> k0(int)
  v2 = ge v1, 1
  if v2 -> k1, k3
k1:
  switch v1: _ -> k2
k2:
  v3 = add v0, 16
  k4
k3:
  k4
k4:
  v4 = add v0, 16
  k5
k5:
  k0(1)

; `i` is saved after the frame's 24 bytes. `n` was loaded from the frame, so it is only loaded again.
runtime network {"parameters":[],"units":[{"size":24,"is_branch":false,"holds":[],"reads":[],"guests":[]}],"points":[{"unit":0,"call":0,"reason":"Ready"},{"unit":0,"call":0,"reason":"Ready"}],"calls":[],"links":[],"faults":[],"string_pool":[]}
fun count(frame: int, point: int) -> return(int)
  resume frame, point -> start
start:
  n = load int 16 + frame
  loop(0)
loop(i: int):
  more = lt i, n
  if more -> pause, done
pause:
  suspend(1) frame -> give_way, resumed
give_way:
  return(1)
resumed:
  next = add i, 1
  loop(next)
done:
  return(0)
---
fun count(v0: int, v1: int) -> k0(int)
  v2 = ge v1, 1
  if v2 -> k1, k3
k1:
  switch v1: _ -> k2
k2:
  v3 = add v0, 24
  v4 = load int 0 + v3
  v5 = load int 16 + v0
  v6 = add v4, 1
  k4(v6, v5)
k3:
  v7 = load int 16 + v0
  k4(0, v7)
k4(v8: int, v9: int):
  v10 = lt v8, v9
  if v10 -> k5, k7
k5:
  v11 = add v0, 24
  store 0 + v11, v8
  k6
k6:
  k0(1)
k7:
  k0(0)

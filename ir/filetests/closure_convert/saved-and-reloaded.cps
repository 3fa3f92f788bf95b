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
  switch v1: 1 -> k1, _ -> k2
k1:
  v2 = add v0, 24
  v3 = load int 0 + v2
  v4 = load int 16 + v0
  v5 = add v3, 1
  k3(v5, v4)
k2:
  v6 = load int 16 + v0
  k3(0, v6)
k3(v7: int, v8: int):
  v9 = lt v7, v8
  if v9 -> k4, k6
k4:
  v10 = add v0, 24
  store 0 + v10, v7
  k5
k5:
  k0(1)
k6:
  k0(0)

; A counter that may stand still bounds nothing. A light trip that is prepaid spends no fuel, but a heavy one does.
runtime network
fun main(fuel: int) -> return(int)
  head(0, fuel)
head(k: int, f: int):
  more = lt k, 32
  if more -> body, light
body:
  flag = load int 0 + fuel
  if flag -> step, join
step:
  next = add k, 1
  end(next)
join:
  end(k)
end(j: int):
  poll f, 8, 0 -> again, spent
again(g: int):
  head(j, g)
light:
  talk(f)
talk(h: int):
  poll h, 200, 256 -> chat, spent
chat(i: int):
  is_more = load int 8 + fuel
  if is_more -> more_talk, heavy
more_talk:
  talk(i)
heavy:
  shout(i)
shout(l: int):
  poll l, 400, 256 -> shout, spent
spent: cold
  return(0)
---
fun main(v0: int) -> k0(int)
  k1(0, v0)
k1(v1: int, v2: int):
  v3 = lt v1, 32
  if v3 -> k2, k8
k2:
  v4 = load int 0 + v0
  if v4 -> k3, k4
k3:
  v5 = add v1, 1
  k5(v5)
k4:
  k5(v1)
k5(v6: int):
  v7 = gt v2, 2
  if v7 -> k6, k15
k6:
  v8 = sub v2, 2
  k7(v8)
k7(v9: int):
  k1(v6, v9)
k8:
  k9(v2)
k9(v10: int):
  k10(v10)
k10(v11: int):
  v12 = load int 8 + v0
  if v12 -> k11, k12
k11:
  k9(v11)
k12:
  k13(v11)
k13(v13: int):
  v14 = gt v13, 100
  if v14 -> k14, k15
k14:
  v15 = sub v13, 100
  k13(v15)
k15: cold
  k0(0)

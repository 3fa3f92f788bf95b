; The arms of an exhaustive case differ only in a constant, so the atom indexes a table.
shape red atom
shape amber atom
shape green atom
fun main(light: term) -> return(term)
  case light: red -> go, amber -> stop, green -> warn
go:
  return('green)
stop:
  return('red)
warn:
  return('amber)
---
fun main(v0: term) -> k0(term)
  v1 = lookup ['red:3 | 'green, 'red, 'amber] v0
  k0(v1)

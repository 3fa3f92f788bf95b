{-# LANGUAGE BangPatterns #-}

import System.Environment (getArgs)

data Name = I | Total deriving (Eq)

data Expression
  = Number Integer
  | Variable Name
  | Sum Expression Expression
  | Remainder Expression Expression
  | Below Expression Expression

data Statement = Let Name Expression | Then Statement Statement | While Expression Statement

data State = Empty | Holds !Name !Integer !State

fetch :: Name -> State -> Integer
fetch name (Holds other v rest) = if name == other then v else fetch name rest

store :: Name -> Integer -> State -> State
store name v Empty = Holds name v Empty
store name v (Holds other old rest)
  | name == other = Holds name v rest
  | otherwise = Holds other old (store name v rest)

value :: Expression -> State -> Integer
value (Number n) _ = n
value (Variable name) state = fetch name state
value (Sum a b) state = value a state + value b state
value (Remainder a b) state = value a state `rem` value b state
value (Below a b) state = if value a state < value b state then 1 else 0

after :: Statement -> State -> State
after (Let name e) !state = store name (value e state) state
after (Then first second) !state = after second (after first state)
after loop@(While test body) !state = if value test state == 1 then after loop (after body state) else state

imp :: Integer -> Integer
imp n = fetch Total (after (Let I (Number 0) `Then` (Let Total (Number 0) `Then` loop)) Empty)
  where
    loop = While (Below (Variable I) (Number n)) (add `Then` Let I (Sum (Variable I) (Number 1)))
    add = Let Total (Sum (Variable Total) (Remainder (Variable I) (Number 7)))

main :: IO ()
main = do
  [size] <- getArgs
  print (imp (read size))

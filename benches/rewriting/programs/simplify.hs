import System.Environment (getArgs)

data F = X | Const !Integer | Sum !F !F | Product !F !F | Sin !F | Cos !F | Exp !F deriving (Eq)

slope :: F -> F
slope X = Const 1
slope (Const _) = Const 0
slope (Sum f g) = plus (slope f) (slope g)
slope (Product f g) = plus (times (slope f) g) (times f (slope g))
slope (Sin f) = times (Cos f) (slope f)
slope (Cos f) = times (times (Const (-1)) (Sin f)) (slope f)
slope (Exp f) = times (Exp f) (slope f)

plus, times :: F -> F -> F
plus (Const j) (Const k) = Const (j + k)
plus (Const 0) g = g
plus f (Const 0) = f
plus f g = if f == g then times (Const 2) f else Sum f g
times (Const j) (Const k) = Const (j * k)
times (Const 0) _ = Const 0
times _ (Const 0) = Const 0
times (Const 1) g = g
times f (Const 1) = f
times f g = Product f g

nodes :: F -> Integer
nodes (Sum f g) = 1 + nodes f + nodes g
nodes (Product f g) = 1 + nodes f + nodes g
nodes (Sin f) = 1 + nodes f
nodes (Cos f) = 1 + nodes f
nodes (Exp f) = 1 + nodes f
nodes _ = 1

simplify :: Int -> Integer
simplify n = nodes (iterate slope (Product (Exp (Sin X)) (Sin (Product X X))) !! n)

main :: IO ()
main = do
  [size] <- getArgs
  print (simplify (read size))

import System.Environment (getArgs)

safe :: Integer -> Integer -> [Integer] -> Bool
safe _ _ [] = True
safe column distance (other : board) =
  column /= other && column /= other + distance && column /= other - distance && safe column (distance + 1) board

boards :: Integer -> Integer -> [Integer] -> Integer
boards _ 0 _ = 1
boards n rows board = sum [boards n (rows - 1) (column : board) | column <- [n, n - 1 .. 1], safe column 1 board]

placements :: Integer -> Integer
placements n = boards n n []

main :: IO ()
main = do
  [size] <- getArgs
  print (placements (read size))

import System.Environment (getArgs)

numbers :: [Integer]
numbers = 0 : 1 : zipWith (\a b -> (a + b) `rem` 1000000007) numbers (tail numbers)

index :: Integer -> [Integer] -> Integer
index 0 (x : _) = x
index n (_ : xs) = index (n - 1) xs

fibs :: Integer -> Integer
fibs n = index n numbers

main :: IO ()
main = do
  [size] <- getArgs
  print (fibs (read size))

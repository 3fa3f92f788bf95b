{-# LANGUAGE BangPatterns #-}

import System.Environment (getArgs)

cut :: Integer -> [Integer] -> ([Integer], [Integer])
cut 0 xs = ([], xs)
cut n (x : xs) = let (front, back) = cut (n - 1) xs in (x : front, back)

naturals :: Integer -> [Integer]
naturals !n = n : naturals (n + 1)

count :: Integer -> [Integer] -> Integer
count !n [] = n
count !n (_ : xs) = count (n + 1) xs

split :: Integer -> Integer
split n = case cut n (naturals 0) of (front, back) -> let !k = count 0 front in k + head back

main :: IO ()
main = do
  [size] <- getArgs
  print (split (read size))

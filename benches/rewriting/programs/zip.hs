{-# LANGUAGE BangPatterns #-}

import System.Environment (getArgs)

naturals :: Integer -> [Integer]
naturals !n = n : naturals (n + 1)

total :: Integer -> [(Integer, Integer)] -> Integer
total !sum [] = sum
total !sum ((a, b) : rest) = total ((sum + a * b) `rem` 1000003) rest

dot :: Integer -> Integer
dot n = total 0 (zip (naturals 0) [1 .. n])

main :: IO ()
main = do
  [size] <- getArgs
  print (dot (read size))

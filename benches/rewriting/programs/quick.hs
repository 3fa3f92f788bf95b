{-# LANGUAGE BangPatterns #-}

import Data.List (partition)
import System.Environment (getArgs)

sorted :: [Integer] -> [Integer] -> [Integer]
sorted [] later = later
sorted (x : xs) later = let (low, high) = partition (< x) xs in sorted low (x : sorted high later)

noise :: Integer -> Integer -> [Integer]
noise !count !seed = if count == 0 then [] else seed : noise (count - 1) ((seed * 1103515245 + 12345) `rem` 2147483648)

digest :: Integer -> [Integer] -> Integer
digest !hash [] = hash
digest !hash (x : xs) = digest ((hash * 31 + x) `rem` 1000000007) xs

quick :: Integer -> Integer
quick n = digest 0 (sorted (noise n 1) [])

main :: IO ()
main = do
  [size] <- getArgs
  print (quick (read size))

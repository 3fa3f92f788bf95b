{-# LANGUAGE BangPatterns #-}

import System.Environment (getArgs)

merge :: [Integer] -> [Integer] -> [Integer]
merge [] bs = bs
merge as [] = as
merge left@(a : as) right@(b : bs) = if a <= b then a : merge as right else b : merge left bs

alternate, skip, sorted :: [Integer] -> [Integer]
alternate [] = []
alternate (x : xs) = x : skip xs
skip [] = []
skip (_ : xs) = alternate xs
sorted (x : y : rest) = merge (sorted (x : alternate rest)) (sorted (y : skip rest))
sorted short = short

noise :: Integer -> Integer -> [Integer]
noise !count !seed = if count == 0 then [] else seed : noise (count - 1) ((seed * 1103515245 + 12345) `rem` 2147483648)

digest :: Integer -> [Integer] -> Integer
digest !hash [] = hash
digest !hash (x : xs) = digest ((hash * 31 + x) `rem` 1000000007) xs

msort :: Integer -> Integer
msort n = digest 0 (sorted (noise n 1))

main :: IO ()
main = do
  [size] <- getArgs
  print (msort (read size))

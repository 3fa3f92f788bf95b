-- hamming.atrs in Haskell.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import System.Environment (getArgs)

hamming :: Integer -> Integer
hamming n = nth n (1 : products [2, 3, 5])

-- A cyclic stream would be a faster algorithm, which A-TRS cannot express.
products :: [Integer] -> [Integer]
products [] = []
products (p : ps) = p : merge (scale p (products (p : ps))) (products ps)

scale :: Integer -> [Integer] -> [Integer]
scale k (x : xs) = let !y = k * x in y : scale k xs

merge :: [Integer] -> [Integer] -> [Integer]
merge xs [] = xs
merge left@(x : xs) right@(y : ys)
  | x < y = x : merge xs right
  | otherwise = y : merge left ys

nth :: Integer -> [Integer] -> Integer
nth !n (x : xs) = if n == 0 then x else nth (n - 1) xs

main :: IO ()
main = getArgs >>= print . hamming . read . head

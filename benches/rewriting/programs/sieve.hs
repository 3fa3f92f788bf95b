-- sieve.atrs in Haskell.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import System.Environment (getArgs)

prime :: Integer -> Integer
prime n = nth n (sieve [2 ..])

sieve :: [Integer] -> [Integer]
sieve (p : xs) = p : sieve [x | x <- xs, x `rem` p /= 0]

nth :: Integer -> [Integer] -> Integer
nth !n (x : xs) = if n == 0 then x else nth (n - 1) xs

main :: IO ()
main = getArgs >>= print . prime . read . head

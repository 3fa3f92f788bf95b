-- tak.atrs in Haskell.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import System.Environment (getArgs)

tak :: Integer -> Integer -> Integer -> Integer
tak !x !y !z
  | y < x = tak (tak (x - 1) y z) (tak (y - 1) z x) (tak (z - 1) x y)
  | otherwise = z

takeuchi :: Integer -> Integer
takeuchi n = tak (3 * n) (2 * n) n

main :: IO ()
main = getArgs >>= print . takeuchi . read . head

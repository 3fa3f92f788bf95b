-- queens.atrs in Haskell.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import System.Environment (getArgs)

queens :: Integer -> Integer
queens n = count 0 (boards n)
  where
    boards rows = if rows == 0 then [[]] else extend (boards (rows - 1))

    extend [] = []
    extend (board : rest) = place 1 board rest

    place !column board rest
      | column > n = extend rest
      | safe column 1 board = (column : board) : place (column + 1) board rest
      | otherwise = place (column + 1) board rest

safe :: Integer -> Integer -> [Integer] -> Bool
safe !_ !_ [] = True
safe column distance (queen : board) =
  queen /= column
    && queen + distance /= column
    && queen - distance /= column
    && safe column (distance + 1) board

count :: Integer -> [a] -> Integer
count !n [] = n
count n (_ : xs) = count (n + 1) xs

main :: IO ()
main = getArgs >>= print . queens . read . head

-- pipeline.atrs in Haskell.
{-# LANGUAGE BangPatterns #-}
module Main (main) where

import System.Environment (getArgs)

data Stream a = Cell !a (Stream a)

data Reading = Reading !Integer !Integer

pipeline :: Integer -> Integer
pipeline n = pick n (totals 0 (large (labelled (counter 1))))

counter :: Integer -> Stream Integer
counter !n = Cell n (counter (n + 1))

labelled :: Stream Integer -> Stream Reading
labelled (Cell n rest) = Cell (Reading n (digits n)) (labelled rest)

large :: Stream Reading -> Stream Reading
large (Cell reading@(Reading _ s) rest) = if s > 9 then Cell reading (large rest) else large rest

totals :: Integer -> Stream Reading -> Stream Integer
totals !total (Cell (Reading n s) rest) = Cell total (totals (total + n * s) rest)

pick :: Integer -> Stream a -> a
pick !n (Cell x rest) = if n == 0 then x else pick (n - 1) rest

digits :: Integer -> Integer
digits n = if n < 10 then n else case n `quotRem` 10 of (q, r) -> r + digits q

main :: IO ()
main = getArgs >>= print . pipeline . read . head

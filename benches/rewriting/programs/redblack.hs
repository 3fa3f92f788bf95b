{-# LANGUAGE BangPatterns #-}

import System.Environment (getArgs)

data Colour = Red | Black

data Tree = Leaf | Node !Colour !Tree !Integer !Tree

balance :: Colour -> Tree -> Integer -> Tree -> Tree
balance Black (Node Red (Node Red a x b) y c) z d = top a x b y c z d
balance Black (Node Red a x (Node Red b y c)) z d = top a x b y c z d
balance Black a x (Node Red (Node Red b y c) z d) = top a x b y c z d
balance Black a x (Node Red b y (Node Red c z d)) = top a x b y c z d
balance colour a x b = Node colour a x b

top :: Tree -> Integer -> Tree -> Integer -> Tree -> Integer -> Tree -> Tree
top a x b y c z d = Node Red (Node Black a x b) y (Node Black c z d)

into :: Integer -> Tree -> Tree
into x Leaf = Node Red Leaf x Leaf
into x tree@(Node colour a y b)
  | x < y = balance colour (into x a) y b
  | y < x = balance colour a y (into x b)
  | otherwise = tree

grow :: Tree -> [Integer] -> Tree
grow !tree [] = tree
grow !tree (x : xs) = case into x tree of Node _ a y b -> grow (Node Black a y b) xs

keys :: Tree -> [Integer] -> [Integer]
keys Leaf later = later
keys (Node _ a x b) later = keys a (x : keys b later)

noise :: Integer -> Integer -> [Integer]
noise !count !seed = if count == 0 then [] else seed : noise (count - 1) ((seed * 1103515245 + 12345) `rem` 2147483648)

digest :: Integer -> [Integer] -> Integer
digest !hash [] = hash
digest !hash (x : xs) = digest ((hash * 31 + x) `rem` 1000000007) xs

redblack :: Integer -> Integer
redblack n = digest 0 (keys (grow Leaf (noise n 1)) [])

main :: IO ()
main = do
  [size] <- getArgs
  print (redblack (read size))

// The peer of tree.dnnp. Go lets both children share one channel, and the parent do the adding.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func tree(first, count int, out chan<- int) {
	if count == 1 {
		out <- first
		return
	}
	sums := make(chan int, 2)
	go tree(first, count/2, sums)
	go tree(first+count/2, count-count/2, sums)
	out <- <-sums + <-sums
}

func main() {
	leaves, _ := strconv.Atoi(os.Args[1])
	total := make(chan int, 1)
	go tree(0, leaves, total)
	fmt.Println("total =", <-total)
}

// The peer of ring.dnnp.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func node(in <-chan int, out chan<- int) {
	for x := range in {
		out <- x + 1
	}
	close(out)
}

func main() {
	size, _ := strconv.Atoi(os.Args[1])
	laps, _ := strconv.Atoi(os.Args[2])
	first := make(chan int, 1)
	last := first
	for i := 1; i < size; i++ {
		next := make(chan int, 1)
		go node(last, next)
		last = next
	}
	token := 0
	for lap := 0; lap < laps; lap++ {
		first <- token + 1
		token = <-last
	}
	close(first)
	<-last
	fmt.Println("token =", token)
}

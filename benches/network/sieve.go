// The peer of sieve.dnnp.
package main

import (
	"bufio"
	"fmt"
	"os"
	"strconv"
)

const buffer = 256

func filter(p int, in <-chan int, out chan<- int) {
	for x := range in {
		if x%p != 0 {
			out <- x
		}
	}
	close(out)
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	numbers := make(chan int, buffer)
	go func() {
		for i := 2; i <= n; i++ {
			numbers <- i
		}
		close(numbers)
	}()
	output := bufio.NewWriter(os.Stdout)
	defer output.Flush()
	for last := numbers; ; {
		p, more := <-last
		if !more {
			return
		}
		fmt.Fprintln(output, p)
		next := make(chan int, buffer)
		go filter(p, last, next)
		last = next
	}
}

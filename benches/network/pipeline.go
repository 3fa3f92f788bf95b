// The peer of pipeline.dnnp.
package main

import (
	"fmt"
	"os"
	"strconv"
)

const buffer = 1024

func stage(k int64, in <-chan int64) <-chan int64 {
	out := make(chan int64, buffer)
	go func() {
		for x := range in {
			out <- (x*3 + k) % 1000003
		}
		close(out)
	}()
	return out
}

func main() {
	n, _ := strconv.ParseInt(os.Args[1], 10, 64)
	source := make(chan int64, buffer)
	go func() {
		for i := int64(0); i < n; i++ {
			source <- i
		}
		close(source)
	}()
	var last <-chan int64 = source
	for k := int64(1); k <= 8; k++ {
		last = stage(k, last)
	}
	var total int64
	for x := range last {
		total += x
	}
	fmt.Println("total =", total)
}

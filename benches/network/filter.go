// The peer of filter.dnnp.
package main

import (
	"bufio"
	"log"
	"os"
	"strconv"
)

const buffer = 1024

func main() {
	numbers, kept := make(chan int, buffer), make(chan int, buffer)
	go func() {
		lines := bufio.NewScanner(os.Stdin)
		lines.Buffer(make([]byte, 1<<16), 1<<16)
		for lines.Scan() {
			x, err := strconv.Atoi(lines.Text())
			if err != nil {
				log.Fatal(err)
			}
			numbers <- x
		}
		close(numbers)
	}()
	go func() {
		for x := range numbers {
			if x%3 == 0 {
				kept <- x
			}
		}
		close(kept)
	}()
	output := bufio.NewWriterSize(os.Stdout, 1<<16)
	defer output.Flush()
	var line []byte
	for x := range kept {
		line = append(strconv.AppendInt(line[:0], int64(x/3), 10), '\n')
		output.Write(line)
	}
}

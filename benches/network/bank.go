// The peer of bank.dnnp.
package main

import (
	"fmt"
	"os"
	"strconv"
)

const (
	buffer = 1024
	bands  = 8
	taps   = 32
)

func fir(band int, in <-chan float64, out chan<- float64) {
	var weight, window [taps]float64
	for k := range weight {
		weight[k] = float64((k+1)*band%17-8) / 64
	}
	newest := uint(0)
	for x := range in {
		newest = (newest + 1) % taps
		window[newest] = x
		y := 0.0
		for k := uint(0); k < taps; k++ {
			y += weight[k] * window[(newest-k)%taps]
		}
		out <- y
	}
	close(out)
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	var inputs, outputs [bands]chan float64
	for band := range inputs {
		inputs[band], outputs[band] = make(chan float64, buffer), make(chan float64, buffer)
		go fir(band+1, inputs[band], outputs[band])
	}
	go func() {
		for i := 0; i < n; i++ {
			x := float64(i*7919%2001-1000) / 1000
			for _, input := range inputs {
				input <- x
			}
		}
		for _, input := range inputs {
			close(input)
		}
	}()
	sum := 0.0
	for y := range outputs[0] {
		sum += y * y
		for _, output := range outputs[1:] {
			y := <-output
			sum += y * y
		}
	}
	fmt.Println("energy =", int64(sum))
}

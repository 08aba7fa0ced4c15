// Simulate runs package order through as many seeds as its argument says, and exits at the first fault.
// It builds only under the overlay that interleaving_test.go makes.
package main

import (
	"fmt"
	"os"
	"strconv"

	"github.com/darterdb/darter/engine/order/testdata/sched"
)

var seed uint64

func main() {
	seeds, err := strconv.ParseUint(os.Args[1], 10, 64)
	check(err == nil, "the argument is no number of seeds")
	defer func() {
		cause := recover()
		check(cause == nil, fmt.Sprint("a panic: ", cause))
	}()
	for seed = range seeds {
		sched.Reset(seed)
		newWorld().run()
	}
	fmt.Println("no fault")
}

func check(holds bool, fault string) {
	if !holds {
		fmt.Printf("seed %d: %s\n", seed, fault)
		os.Exit(1)
	}
}

func oneIn(n int) bool { return sched.Rand.IntN(n) == 0 }

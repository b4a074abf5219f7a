// Runs the benchmark's work with errgroup. Each line of input is a number of tasks,
// the nanoseconds that each sleeps, and a number of runs. The reply is the
// nanoseconds that those runs took.
package main

import (
	"fmt"
	"time"

	"golang.org/x/sync/errgroup"
)

func run(tasks int, pause time.Duration) {
	var group errgroup.Group
	values := make([]int, tasks)
	for n := range values {
		n := n
		group.Go(func() error {
			time.Sleep(pause)
			values[n] = n + 1
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		panic(err)
	}
	for n, value := range values {
		if value != n+1 {
			panic("wrong result")
		}
	}
}

func main() {
	var tasks, runs int
	var pause time.Duration
	for {
		if _, err := fmt.Scan(&tasks, &pause, &runs); err != nil {
			return
		}
		start := time.Now()
		for i := 0; i < runs; i++ {
			run(tasks, pause)
		}
		fmt.Println(time.Since(start).Nanoseconds())
	}
}

//go:build !race

// The race detector makes pools lose buffers on purpose.

package list

import (
	"runtime/debug"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSteadyQueueAllocatesNothing(t *testing.T) {
	defer debug.SetGCPercent(debug.SetGCPercent(-1))
	element := []byte("element x")
	for _, length := range []int{0, 300, 1000, 20000} {
		l := filled(t, Limits{-2}, length)
		churn := func() {
			for range 30000 {
				l.Push(Head, element)
				l.Drop(Tail, 1)
			}
		}
		churn()
		require.Zero(t, testing.AllocsPerRun(3, churn), "length %d", length)
	}
}

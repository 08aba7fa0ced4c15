package report

import "slices"

// A Figure is what one server scored in one row.
type Figure struct {
	Median float64   `json:"median"`
	Rounds []float64 `json:"rounds"`
	Note   string    `json:"note,omitempty"`
	// Detail is Markdown that follows the table of the row's group.
	Detail string `json:"detail,omitempty"`
	// These are present in the rows that run a load, the last three as medians.
	CPUNanos       []float64 `json:"server_cpu_ns_per_op,omitempty"`
	ClientCPUNanos float64   `json:"client_cpu_ns_per_op,omitempty"`
	ClientBusy     float64   `json:"client_busy,omitempty"` // in cores
	P99Micros      float64   `json:"p99_us,omitempty"`
}

// NewFigure makes a figure of one value for each round.
func NewFigure(rounds []float64) Figure { return Figure{Median: Median(rounds), Rounds: rounds} }

// Single makes a figure that was measured once.
func Single(value float64) Figure { return NewFigure([]float64{value}) }

// Median returns the middle value, or 0 if there is none.
func Median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}

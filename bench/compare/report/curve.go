package report

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// The curve's layout, in pixels.
const (
	curveLeft   = 100
	curveRight  = plotWidth - 40
	curveBottom = 440
	curveTicks  = 5
)

// WriteScaling writes the tables of a run whose rows are numbers of cores.
func (r *Report) WriteScaling(w io.Writer) {
	r.writeConditions(w)
	writeTable(w, "Requests a second, where higher is better", slices.Concat(
		[]column{caseColumn},
		peerColumns(func(o Outcome) (string, Pair) { return o.Peer, o.peerPair() }),
		[]column{{"notes", func(o Outcome) string { return o.Error }}}), r.Rows)
	writeTable(w, "Each server's median, as drawn", slices.Concat(
		[]column{caseColumn},
		figureColumns("", r.servers(), func(f Figure) float64 { return f.Median })), r.Rows)
	writeTable(w, "Cores that each server kept busy", slices.Concat(
		[]column{caseColumn},
		figureColumns("", r.servers(), func(f Figure) float64 { return f.Median * Median(f.CPUNanos) / 1e9 })), r.Rows)
}

// SaveCurve draws each server's rate against its cores. A peer gets the better of its rates with and without I/O threads.
func (r *Report) SaveCurve(path, load string) error {
	rows := slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return o.Error != "" })
	rate := func(o Outcome, name string) float64 {
		return max(o.Figures[name].Median, o.Figures[name+Threaded].Median)
	}
	names := []string{DarterName, RedisName, ValkeyName}
	mostCores, highest := 1, 1.0
	for _, o := range rows {
		mostCores = max(mostCores, o.Cores)
		for _, name := range names {
			highest = max(highest, rate(o, name))
		}
	}
	step := math.Pow(10, math.Floor(math.Log10(highest/curveTicks)))
	step *= math.Ceil(highest / curveTicks / step)
	x := func(cores int) int { return curveLeft + (curveRight-curveLeft)*cores/mostCores }
	y := func(rate float64) int { return curveBottom - int(rate/(step*curveTicks)*(curveBottom-plotTop)) }

	var p plot
	p.begin(curveBottom+3*margin, "Requests a second, by the server's cores", r.Machine+"; "+r.Peers+". "+load+". Higher is better.")
	for tick := range curveTicks + 1 {
		value := step * float64(tick)
		fmt.Fprintf(&p, `<path class="grid" d="M%d %dH%d"/>`+"\n", curveLeft, y(value), curveRight)
		p.text("end", curveLeft-8, y(value), strings.TrimSuffix(Number(value), ".00"))
	}
	for _, o := range rows {
		p.text("tick", x(o.Cores), curveBottom+12, fmt.Sprint(o.Cores))
	}
	p.text("tick", (curveLeft+curveRight)/2, curveBottom+30, "cores")
	for i, name := range names {
		class := fmt.Sprint("series", i)
		p.bar(class, margin+100*i, margin+100*i+14, 62)
		p.text("", margin+100*i+20, 62, name)
		var points strings.Builder
		for _, o := range rows {
			fmt.Fprintf(&points, "%d,%d ", x(o.Cores), y(rate(o, name)))
			fmt.Fprintf(&p, `<circle class="%s" cx="%d" cy="%d" r="3"/>`+"\n", class, x(o.Cores), y(rate(o, name)))
		}
		fmt.Fprintf(&p, `<polyline class="%s curve" points="%s"/>`+"\n", class, points.String())
	}
	return writeFile(path, p.end())
}

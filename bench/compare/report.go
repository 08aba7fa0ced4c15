package main

import (
	"encoding/json"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"

	"github.com/klauspost/cpuid/v2"
	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

// A report is the result of a session, with the conditions it ran under.
type report struct {
	Machine string    `json:"machine"`
	Pinned  bool      `json:"pinned"`
	Redis   string    `json:"redis_version"`
	Rounds  int       `json:"rounds"`
	Seconds float64   `json:"seconds_per_turn"`
	Rows    []outcome `json:"rows"`

	servers []string // in the order of the columns, darter first
}

func newReport(s *session) *report {
	r := &report{
		Machine: fmt.Sprintf("%s, %d cores, %s/%s", cpuid.CPU.BrandName, runtime.NumCPU(), runtime.GOOS, runtime.GOARCH),
		Pinned:  len(s.cores) >= 2,
		Rounds:  s.rounds,
		Seconds: s.turn.Seconds(),
	}
	for _, p := range s.programs {
		r.servers = append(r.servers, p.name)
		if p.name == redisName {
			r.Redis = p.version
		}
	}
	r.servers = append(r.servers, floorName)
	return r
}

func (r *report) writeJSON(path string) error {
	text, err := json.MarshalIndent(r, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o644)
}

func (r *report) writeMarkdown(w io.Writer) {
	fmt.Fprintf(w, "\n%s; Redis %s; medians of %d interleaved rounds of %g s. ", r.Machine, r.Redis, r.Rounds, r.Seconds)
	fmt.Fprintf(w, "Memory and pauses are from one fill. A rate also meets its goal at %g of the floor.\n", floorShare)
	if !r.Pinned {
		fmt.Fprintln(w, "This machine cannot give the server and the client one core each, so no row did.")
	}
	r.writeGoals(w)
	r.writeCosts(w)
	for _, o := range r.Rows {
		if o.Error != "" {
			fmt.Fprintf(w, "\n%s %s\n", o.ID, o.summary())
		}
	}
}

func (r *report) writeGoals(w io.Writer) {
	others := r.servers[1:]
	writeHeader(w, slices.Concat([]string{"case", "unit"}, r.servers, prefixed("darter ÷ ", others), []string{"goal", "result"}))
	for _, o := range r.Rows {
		cells := append([]string{o.Title, o.Unit}, r.cells(o, func(f figure) float64 { return f.Median })...)
		for _, name := range others {
			cell := absent
			if ratio, ok := o.Ratios[name]; ok {
				cell = fmt.Sprintf("%.2f", ratio)
			}
			cells = append(cells, cell)
		}
		writeLine(w, append(cells, o.Goal, string(o.Verdict)))
	}
}

// writeCosts shows what each rate cost in server CPU and in latency.
func (r *report) writeCosts(w io.Writer) {
	rates := slices.DeleteFunc(slices.Clone(r.Rows), func(o outcome) bool { return !o.isRate || o.Error != "" })
	if len(rates) == 0 {
		return
	}
	writeHeader(w, slices.Concat([]string{"case"}, prefixed("CPU ns/op, ", r.servers), prefixed("p99 µs, ", r.servers)))
	for _, o := range rates {
		writeLine(w, slices.Concat([]string{o.Title},
			r.cells(o, func(f figure) float64 { return f.CPUNanos }),
			r.cells(o, func(f figure) float64 { return f.P99Micros })))
	}
}

const absent = "–"

// cells has one value for each server.
func (r *report) cells(o outcome, value func(figure) float64) []string {
	cells := slices.Repeat([]string{absent}, len(r.servers))
	for i, name := range r.servers {
		if f, ok := o.Figures[name]; ok {
			cells[i] = number(value(f))
		}
	}
	return cells
}

func number(value float64) string { return message.NewPrinter(language.English).Sprintf("%.0f", value) }

func prefixed(prefix string, names []string) []string {
	labels := make([]string, len(names))
	for i, name := range names {
		labels[i] = prefix + name
	}
	return labels
}

func writeHeader(w io.Writer, cells []string) {
	fmt.Fprintln(w)
	writeLine(w, cells)
	writeLine(w, slices.Repeat([]string{"---"}, len(cells)))
}

func writeLine(w io.Writer, cells []string) { fmt.Fprintf(w, "| %s |\n", strings.Join(cells, " | ")) }

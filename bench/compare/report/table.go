package report

import (
	"cmp"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"

	"golang.org/x/text/language"
	"golang.org/x/text/message"
)

const absent = "–"

// A column is left out of a table in which it would be empty.
type column struct {
	heading string
	cell    func(Outcome) string
}

// WriteMarkdown writes the tables. Its preamble says that a slow figure has up to maxSlowRounds rounds.
func (r *Report) WriteMarkdown(w io.Writer, maxSlowRounds int) {
	method := r.usualMethod()
	fmt.Fprintf(w, "\n%s; Redis %s; medians of %s, interleaved. ", r.Machine, r.Redis, method)
	fmt.Fprintf(w, "A figure that takes seconds has 1 to %d rounds, and memory has one. ", maxSlowRounds)
	fmt.Fprintf(w, "A rate also meets its goal at %g of the floor.\n", floorShare)
	if !r.Pinned {
		fmt.Fprintln(w, "This machine cannot give the server and the client one core each, so no row did.")
	}
	var servers []string
	for _, o := range r.Rows {
		servers = inColumnOrder(append(servers, o.servers()...))
	}
	for _, rows := range byGroup(r.Rows) {
		writeTable(w, rows[0].group(), goalColumns(servers, method), rows)
	}
	rates := slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return !o.IsRate || o.Error != "" })
	writeTable(w, "What each rate costs", costColumns(servers), rates)
}

func (r *Report) usualMethod() (usual string) {
	rows := map[string]int{}
	for _, o := range r.Rows {
		rows[o.Method]++
		if rows[o.Method] > rows[usual] {
			usual = o.Method
		}
	}
	return usual
}

var caseColumn = column{"case", func(o Outcome) string { return o.Title }}

func goalColumns(servers []string, usualMethod string) []column {
	return slices.Concat(
		[]column{caseColumn, {"unit", func(o Outcome) string { return o.Unit }}},
		figureColumns("", servers, func(f Figure) float64 { return f.Median }),
		ratioColumns("darter ÷ ", servers, func(o Outcome) map[string]float64 { return o.Ratios }),
		[]column{
			{"goal", func(o Outcome) string { return o.Goal }},
			{"result", func(o Outcome) string { return string(o.Verdict) }},
			{"notes", func(o Outcome) string {
				notes := o.notes()
				if o.Method != usualMethod {
					notes = append(notes, o.Method)
				}
				return strings.Join(notes, "; ")
			}},
		})
}

func costColumns(servers []string) []column {
	return slices.Concat(
		[]column{caseColumn},
		figureColumns("CPU ns/op, ", servers, func(f Figure) float64 { return Median(f.CPUNanos) }),
		ratioColumns("ops per CPU second, darter ÷ ", servers, func(o Outcome) map[string]float64 { return o.CPURatios }),
		[]column{{"generator's core, in darter's turns", func(o Outcome) string {
			busy := fmt.Sprintf("%.0f%%", 100*o.Figures[DarterName].ClientBusy)
			if o.ByCPU {
				busy += ", the limit"
			}
			return busy
		}}},
		figureColumns("p99 µs, ", servers, func(f Figure) float64 { return f.P99Micros }))
}

func figureColumns(prefix string, servers []string, value func(Figure) float64) (columns []column) {
	for _, name := range servers {
		columns = append(columns, column{prefix + name, func(o Outcome) string {
			if f, ok := o.Figures[name]; ok && (value(f) != 0 || f.Median == 0) {
				return Number(value(f))
			}
			return absent
		}})
	}
	return columns
}

func ratioColumns(prefix string, servers []string, ratios func(Outcome) map[string]float64) (columns []column) {
	for _, name := range servers {
		columns = append(columns, column{prefix + name, func(o Outcome) string {
			if ratio := ratios(o)[name]; ratio > 0 {
				return fmt.Sprintf("%.2f", ratio)
			}
			return absent
		}})
	}
	return columns
}

// inColumnOrder has each name once: darter, Redis, any others, and the floor.
func inColumnOrder(names []string) []string {
	rank := map[string]int{DarterName: -2, RedisName: -1, FloorName: 1}
	slices.SortFunc(names, func(a, b string) int { return cmp.Or(rank[a]-rank[b], strings.Compare(a, b)) })
	return slices.Compact(names)
}

// Number formats a value with three significant digits or more, down to hundredths.
func Number(value float64) string {
	format := "%.0f"
	if size := math.Abs(value); size < 10 {
		format = "%.2f"
	} else if size < 100 {
		format = "%.1f"
	}
	return message.NewPrinter(language.English).Sprintf(format, value)
}

func writeTable(w io.Writer, heading string, columns []column, rows []Outcome) {
	if len(rows) == 0 {
		return
	}
	columns = slices.DeleteFunc(columns, func(c column) bool {
		return !slices.ContainsFunc(rows, func(o Outcome) bool { return c.cell(o) != "" && c.cell(o) != absent })
	})
	line := func(cell func(column) string) {
		for _, c := range columns {
			fmt.Fprintf(w, "| %s ", strings.ReplaceAll(cell(c), "|", `\|`))
		}
		fmt.Fprintln(w, "|")
	}
	fmt.Fprintf(w, "\n### %s\n\n", heading)
	line(func(c column) string { return c.heading })
	line(func(column) string { return "---" })
	for _, o := range rows {
		line(func(c column) string { return c.cell(o) })
	}
}

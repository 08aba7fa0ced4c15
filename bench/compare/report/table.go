package report

import (
	"cmp"
	"fmt"
	"io"
	"maps"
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
	method := r.writeConditions(w)
	fmt.Fprintln(w, "Where the goal is for darter's own figure, the figures are medians and the ratio is theirs.")
	fmt.Fprintf(w, "A figure that takes seconds has 1 to %d rounds, and memory has one.\n", maxSlowRounds)
	servers := r.servers()
	for _, group := range byGroup(r.Rows) {
		writeTable(w, group.heading, goalColumns(servers, method), group.rows)
		for _, o := range group.rows {
			fmt.Fprint(w, o.Figures[DarterName].Detail)
		}
	}
	rates := slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return len(o.CPUPairs) == 0 })
	writeTable(w, "Requests per CPU second, at each of those rates", costColumns(servers), rates)
	compared := slices.DeleteFunc(slices.Clone(r.Rows), func(o Outcome) bool { return o.Peer == "" })
	medians := figureColumns("", servers, func(f Figure) float64 { return f.Median })
	writeTable(w, "Each server's median", slices.Concat([]column{caseColumn, unitColumn}, medians), compared)
}

// writeConditions returns the method that it states, which is that of most rows.
func (r *Report) writeConditions(w io.Writer) string {
	method := r.usualMethod()
	fmt.Fprintf(w, "\n%s; %s; %s, interleaved.\n", r.Machine, r.Peers, method)
	fmt.Fprintln(w, "A ratio is the median of the rounds' ratios, and the figures beside it are from that round.")
	if !r.Pinned {
		fmt.Fprintln(w, "This machine cannot give the server and the client one core each, so no row did.")
	}
	return method
}

func (r *Report) servers() []string {
	names := map[string]Figure{}
	for _, o := range r.Rows {
		maps.Copy(names, o.Figures)
	}
	return inColumnOrder(names)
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

var (
	caseColumn = column{"case", func(o Outcome) string { return o.Title }}
	unitColumn = column{"unit", func(o Outcome) string { return o.Unit }}
)

func goalColumns(servers []string, usualMethod string) []column {
	peer := func(o Outcome) (string, Pair) { return o.Peer, o.peerPair() }
	return slices.Concat(
		[]column{caseColumn, unitColumn},
		peerColumns(peer),
		otherColumns(servers, peer, func(o Outcome) map[string]Pair { return o.Pairs }),
		[]column{
			{"goal", func(o Outcome) string { return o.Goal }},
			{"result", func(o Outcome) string { return string(o.Verdict) }},
			{"notes", func(o Outcome) string { return o.joinNotes(o.notes(), usualMethod) }},
		})
}

func (o Outcome) joinNotes(notes []string, usualMethod string) string {
	if o.Method != usualMethod {
		notes = append(notes, o.Method)
	}
	return strings.Join(notes, "; ")
}

func costColumns(servers []string) []column {
	peer := func(o Outcome) (string, Pair) { return o.CPUPeer, o.CPUPairs[o.CPUPeer] }
	return slices.Concat(
		[]column{caseColumn},
		peerColumns(peer),
		otherColumns(servers, peer, func(o Outcome) map[string]Pair { return o.CPUPairs }),
		[]column{{"generator's core, in darter's turns", func(o Outcome) string {
			busy := fmt.Sprintf("%.0f%%", 100*o.Figures[DarterName].ClientBusy)
			if o.ByCPU {
				busy += ", the limit"
			}
			return busy
		}}})
}

// peerColumns is darter, the better peer and their ratio.
func peerColumns(peer func(Outcome) (string, Pair)) []column {
	return []column{
		{DarterName, func(o Outcome) string {
			if o.Error != "" {
				return absent
			}
			_, pair := peer(o)
			return Number(pair.Darter)
		}},
		{"the better peer", func(o Outcome) string {
			name, pair := peer(o)
			if name == "" {
				return absent
			}
			return fmt.Sprintf("%s (%s)", Number(pair.Other), name)
		}},
		{"darter ÷ peer", func(o Outcome) string {
			_, pair := peer(o)
			return ratioText(pair)
		}},
	}
}

// otherColumns is a figure and a ratio for each server that is no peer. Its median round
// may not be the peer's, and then the ratio says what darter's figure was in it.
func otherColumns(servers []string, peer func(Outcome) (string, Pair), pairs func(Outcome) map[string]Pair) (columns []column) {
	for _, name := range servers {
		if name == DarterName || IsPeer(name) {
			continue
		}
		figure := func(o Outcome) string {
			if pair, ok := pairs(o)[name]; ok {
				return Number(pair.Other)
			}
			return absent
		}
		ratio := func(o Outcome) string {
			pair := pairs(o)[name]
			if _, shown := peer(o); pair.Ratio() > 0 && pair.Darter != shown.Darter {
				return fmt.Sprintf("%s (darter at %s)", ratioText(pair), Number(pair.Darter))
			}
			return ratioText(pair)
		}
		columns = append(columns, column{name, figure}, column{"darter ÷ " + name, ratio})
	}
	return columns
}

func ratioText(p Pair) string {
	if p.Ratio() <= 0 {
		return absent
	}
	return fmt.Sprintf("%.2f", p.Ratio())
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

// inColumnOrder sorts the names of servers: darter, the peers, any others, and the floor.
func inColumnOrder[T any](byName map[string]T) []string {
	rank := func(name string) int {
		if IsPeer(name) {
			return -1
		}
		return map[string]int{DarterName: -2, FloorName: 1}[name]
	}
	return slices.SortedFunc(maps.Keys(byName), func(a, b string) int { return cmp.Or(rank(a)-rank(b), strings.Compare(a, b)) })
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
	columns = slices.DeleteFunc(slices.Clone(columns), func(c column) bool {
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

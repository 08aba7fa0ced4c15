package matrix

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/darterdb/darter/bench/compare/report"
)

// These are the phases.
const (
	fresh = iota
	churned
	restarted
	phaseCount
)

var phaseNames = [phaseCount]string{"fresh", "churned", "restarted"}

// A Weight is a server's resident memory above the idle server's, and the payload that it held, in bytes.
type Weight struct {
	Resident int64 `json:"resident"`
	Payload  int64 `json:"payload"`
}

// Weights has a weight for each phase.
type Weights [phaseCount]Weight

// Results are the figures of one run or of several.
type Results struct {
	Peers  string `json:"peers"` // with their versions
	Shrink int    `json:"shrink"`
	// Cells has the weights by the cell's ID, and then by the server's name.
	Cells map[string]map[string]Weights `json:"cells"`
}

// NewResults returns results that have no figures yet.
func NewResults(peers string, shrink int) *Results {
	return &Results{Peers: peers, Shrink: shrink, Cells: map[string]map[string]Weights{}}
}

// Reuse takes over the figures of a saved run.
func (r *Results) Reuse(path string) error {
	var saved Results
	text, err := os.ReadFile(path)
	if err == nil {
		err = json.Unmarshal(text, &saved)
	}
	if err != nil {
		return fmt.Errorf("reading %s: %w", path, err)
	}
	if saved.Peers != r.Peers || saved.Shrink != r.Shrink {
		return fmt.Errorf("%s is not a matrix of %s with --shrink %d", path, r.Peers, r.Shrink)
	}
	for id, byServer := range saved.Cells {
		if r.Cells[id] == nil {
			r.Cells[id] = map[string]Weights{}
		}
		for name, weights := range byServer {
			r.Cells[id][name] = weights
		}
	}
	return nil
}

// A Comparison is darter beside the better peer, in one phase of one cell.
type Comparison struct {
	Name         string // of the cell and the phase
	darter, peer Weight
	peerName     string
}

// Memory is darter's resident memory over the peer's.
func (c Comparison) Memory() float64 {
	return float64(c.darter.Resident) / float64(max(c.peer.Resident, 1))
}

// Overhead is the same for what each takes beyond the payload.
func (c Comparison) Overhead() float64 {
	return float64(c.darter.Resident-c.darter.Payload) / float64(max(c.peer.Resident-c.peer.Payload, 1))
}

// compare returns a comparison for each phase, or none until every server has its figures.
func (r *Results) compare(c Cell) (phases []Comparison) {
	byServer := r.Cells[c.ID()]
	for _, name := range []string{report.DarterName, report.RedisName, report.ValkeyName} {
		if _, known := byServer[name]; !known && c.isFor(name) {
			return nil
		}
	}
	for phase, phaseName := range phaseNames {
		better := report.RedisName
		if c.isFor(report.ValkeyName) && byServer[report.ValkeyName][phase].Resident < byServer[better][phase].Resident {
			better = report.ValkeyName
		}
		phases = append(phases, Comparison{c.ID() + " " + phaseName, byServer[report.DarterName][phase], byServer[better][phase], better})
	}
	return phases
}

// describe returns a cell's figures on one line, in bytes for each element.
func (r *Results) describe(c Cell) string {
	phases := r.compare(c)
	if phases == nil {
		return ""
	}
	keys, each := c.size(r.Shrink)
	perElement := func(bytes int64) float64 { return float64(bytes) / float64(keys*each) }
	line := fmt.Sprintf("%-23s %7d keys, payload %5.1f", c.ID(), keys, perElement(phases[fresh].darter.Payload))
	for phase, p := range phases {
		line += fmt.Sprintf(" | %s %6.1f ÷ %6.1f %-6s = %.2f", phaseNames[phase], perElement(p.darter.Resident), perElement(p.peer.Resident), p.peerName, p.Memory())
	}
	return line
}

// Ranked returns every phase of the cells that have figures, from the lowest ratio to the highest.
func (r *Results) Ranked(cells []Cell, ratio func(Comparison) float64) (all []Comparison) {
	for _, c := range cells {
		all = append(all, r.compare(c)...)
	}
	slices.SortStableFunc(all, func(a, b Comparison) int { return cmp.Compare(ratio(a), ratio(b)) })
	return all
}

// Table returns one ratio of the cells as Markdown, with its worst and its median.
func (r *Results) Table(cells []Cell, title string, ratio func(Comparison) float64) string {
	ranked := r.Ranked(cells, ratio)
	if len(ranked) == 0 {
		return ""
	}
	texts := map[string]string{}
	for _, c := range cells {
		for _, p := range r.compare(c) {
			texts[c.ID()] += fmt.Sprintf("%.2f ", ratio(p))
		}
	}
	var table strings.Builder
	fmt.Fprintf(&table, "\n%s, darter ÷ the better peer: fresh, after churn and after a restart.\n\n", title)
	table.WriteString("| type/elements | short | short, deadlines | long | long, deadlines |\n| --- | --- | --- | --- | --- |\n")
	for _, k := range kinds {
		var lines []string
		for _, c := range cells {
			if c.kind == k && texts[c.ID()] != "" {
				lines = append(lines, c.line())
			}
		}
		for _, line := range slices.Compact(lines) {
			fmt.Fprintf(&table, "| %s |", line)
			for _, column := range []string{"short/plain", "short/ttl", "long/plain", "long/ttl"} {
				fmt.Fprintf(&table, " %s|", cmp.Or(texts[line+"/"+column], "– "))
			}
			table.WriteString("\n")
		}
	}
	worst, median := ranked[len(ranked)-1], ranked[len(ranked)/2]
	above := len(slices.DeleteFunc(slices.Clone(ranked), func(c Comparison) bool { return ratio(c) <= 1 }))
	fmt.Fprintf(&table, "\nThe worst is %.2f (%s), and the median %.2f (%s). Of %d, %d are above 1.\n",
		ratio(worst), worst.Name, ratio(median), median.Name, len(ranked), above)
	return table.String()
}

// Tables returns the tables of both ratios.
func (r *Results) Tables(cells []Cell) string {
	return r.Table(cells, "Resident memory", Comparison.Memory) + r.Table(cells, "Overhead beyond the payload", Comparison.Overhead)
}

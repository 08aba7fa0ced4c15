package report

import (
	"fmt"
	"io"
	"slices"
	"strconv"
)

// A Section is some rows under a heading of the page for those who are choosing a server.
type Section struct {
	Heading string
	IDs     []string
}

// A chapter is measured rows under a heading.
type chapter struct {
	heading string
	rows    []Outcome
}

// Lacks lists the sections' rows that have no ratio to a peer in the report.
func (r *Report) Lacks(sections []Section) (ids []string) {
	for _, s := range sections {
		for _, id := range s.IDs {
			if _, ok := r.compared(id); !ok {
				ids = append(ids, id)
			}
		}
	}
	return ids
}

func (r *Report) compared(id string) (Outcome, bool) {
	at := slices.IndexFunc(r.Rows, func(o Outcome) bool { return o.ID == id && o.peerPair().Ratio() > 0 })
	if at < 0 {
		return Outcome{}, false
	}
	return r.Rows[at], true
}

// WritePage writes the sections' tables, and their plot if there is a path. Neither has goals or verdicts.
func (r *Report) WritePage(w io.Writer, sections []Section, plotPath string) error {
	var chapters []chapter
	for _, s := range sections {
		c := chapter{heading: s.Heading}
		for _, id := range s.IDs {
			if o, ok := r.compared(id); ok {
				c.rows = append(c.rows, o)
			}
		}
		if len(c.rows) > 0 {
			chapters = append(chapters, c)
		}
	}
	method := r.writeConditions(w)
	columns := slices.Concat(
		[]column{caseColumn, unitColumn, {"better", Outcome.betterWay}},
		peerColumns(func(o Outcome) (string, Pair) { return o.Peer, o.peerPair() }),
		[]column{
			{"rounds", func(o Outcome) string { return strconv.Itoa(len(o.Figures[DarterName].Rounds)) }},
			{"notes", func(o Outcome) string { return o.pageNote(method) }},
		})
	for _, c := range chapters {
		writeTable(w, c.heading, columns, c.rows)
	}
	return writeFile(plotPath, r.bars(chapters, false))
}

func (o Outcome) betterWay() string {
	if o.IsRate {
		return "higher"
	}
	return "lower"
}

func (o Outcome) pageNote(usualMethod string) string {
	var notes []string
	if o.ByCPU {
		notes = append(notes, fmt.Sprintf("the load generator was the limit; per CPU second, darter ÷ %s is %.2f", o.CPUPeer, o.CPUPairs[o.CPUPeer].Ratio()))
	}
	if note := o.Figures[DarterName].Note; note != "" {
		notes = append(notes, DarterName+" "+note)
	}
	return o.joinNotes(notes, usualMethod)
}

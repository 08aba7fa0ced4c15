package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

const (
	// FloorShare of the floor's rate meets most goals for a rate: where system calls
	// are slow, the floor itself is under the goals.
	FloorShare = 0.95
	// The load generator is the limit when it takes this much of its one core, and more than darter takes.
	saturated = 0.9
	// NoGoal is for a row that only informs.
	NoGoal = 0
)

// ErrUnavailable marks a row that needs something that is not installed.
var ErrUnavailable = errors.New("not installed")

// A Verdict says whether a row met its goal.
type Verdict string

// The verdicts.
const (
	Met        Verdict = "met"
	MetByShare Verdict = "met (share)"
	Missed     Verdict = "MISSED"
	Failed     Verdict = "FAILED"
	Skipped    Verdict = "skipped"
	Unjudged   Verdict = absent
)

// An Outcome is a measured row.
type Outcome struct {
	ID      string            `json:"id"`
	Title   string            `json:"title"`
	Unit    string            `json:"unit"`
	IsRate  bool              `json:"is_rate,omitempty"`
	Goal    string            `json:"goal"`
	Figures map[string]Figure `json:"servers,omitempty"`
	// Pairs are the rounds with the median ratio to each other server, by its name. Where
	// the goal is for darter's own figure, they are the two servers' medians.
	Pairs map[string]Pair `json:"median_rounds,omitempty"`
	// CPUPairs are the same for the requests that a second of CPU serves.
	CPUPairs map[string]Pair `json:"median_rounds_by_cpu,omitempty"`
	// Peer and CPUPeer name the better peer by each of those.
	Peer    string `json:"better_peer,omitempty"`
	CPUPeer string `json:"better_peer_by_cpu,omitempty"`
	// ByCPU says that the load generator was the limit, so that CPUPairs decide.
	ByCPU bool `json:"judged_by_cpu,omitempty"`
	// Cores is the server's, in a scaling run.
	Cores int `json:"cores,omitempty"`
	// Lead is how many times better than the better peer darter did, where the goal is such a ratio too.
	Lead     float64 `json:"lead,omitempty"`
	GoalLead float64 `json:"goal_lead,omitempty"`
	Verdict  Verdict `json:"verdict"`
	Error    string  `json:"error,omitempty"`
	Method   string  `json:"method"`
	Seconds  float64 `json:"seconds_taken"`
}

// A Spec is what a row is called and what it aims at.
type Spec struct {
	ID, Title, Unit string
	// Goal is for darter's figure over the better peer's, unless IsAbsolute or IsDifference is set.
	Goal float64
	// IsRate says that more is better. For every other row, less is better.
	IsRate bool
	// IsAbsolute makes the goal one for darter's figure, and IsDifference one for that less the peer's.
	IsAbsolute, IsDifference bool
	// A rate also meets its goal at Share of the rate of the server named Reference, if there is one.
	Reference string
	Share     float64
}

// GoalText states the goal for a table.
func (r Spec) GoalText() string {
	switch {
	case r.Goal == NoGoal:
		return absent
	case r.IsRate && r.IsAbsolute:
		return fmt.Sprintf("darter ≥ %g", r.Goal)
	case r.IsRate && r.Reference != "":
		return fmt.Sprintf("≥ %g, or %g of %s", r.Goal, r.Share, r.Reference)
	case r.IsRate:
		return fmt.Sprintf("≥ %g", r.Goal)
	case r.IsAbsolute:
		return fmt.Sprintf("darter ≤ %g", r.Goal)
	case r.IsDifference:
		return fmt.Sprintf("darter − peer ≤ %g", r.Goal)
	}
	return fmt.Sprintf("≤ %g", r.Goal)
}

// Judge turns a row's figures, or the error that took their place, into its outcome.
func Judge(r Spec, figures map[string]Figure, err error) Outcome {
	if _, tookPart := figures[r.Reference]; !tookPart {
		r.Reference = ""
	}
	o := Outcome{ID: r.ID, Title: r.Title, Unit: r.Unit, IsRate: r.IsRate, Goal: r.GoalText()}
	darter, pairs, cpuPairs := figures[DarterName], map[string]Pair{}, map[string]Pair{}
	for name, f := range figures {
		if name == DarterName {
			continue
		}
		pairs[name] = MedianPair(darter.Rounds, f.Rounds, r.IsRate)
		if r.IsAbsolute {
			pairs[name] = Pair{darter.Median, f.Median}
		}
		if r.IsRate && len(f.CPUNanos) > 0 {
			cpuPairs[name] = MedianPair(perSecond(darter.CPUNanos), perSecond(f.CPUNanos), true)
		}
	}
	peer := betterPeer(pairs, r.IsRate)
	relative := r.Goal != NoGoal && !r.IsAbsolute && !r.IsDifference
	if err == nil && (len(darter.Rounds) == 0 || relative && pairs[peer].Ratio() <= 0) {
		err = errors.New("darter or a peer has no positive figure")
	}
	if err == nil {
		_, err = json.Marshal(figures) // refuses what is not a finite number
	}
	if err != nil {
		o.Verdict, o.Error = Failed, err.Error()
		if errors.Is(err, ErrUnavailable) {
			o.Verdict = Skipped
		}
		return o
	}

	o.Figures, o.Pairs, o.Peer = figures, pairs, peer
	o.CPUPairs, o.CPUPeer = cpuPairs, betterPeer(cpuPairs, true)
	o.ByCPU = o.IsRate && darter.ClientBusy >= saturated && darter.ClientCPUNanos > Median(darter.CPUNanos)
	if o.ByCPU {
		pairs, peer = cpuPairs, o.CPUPeer
	}
	score := pairs[peer].Ratio()
	switch {
	case r.IsAbsolute:
		score = darter.Median
	case r.IsDifference:
		score = pairs[peer].Darter - pairs[peer].Other
	case relative && o.IsRate:
		o.Lead, o.GoalLead = score, r.Goal
	case relative:
		o.Lead, o.GoalLead = 1/score, 1/r.Goal
	}
	switch {
	case r.Goal == NoGoal:
		o.Verdict = Unjudged
	case o.IsRate && score >= r.Goal, !o.IsRate && score <= r.Goal:
		o.Verdict = Met
	case o.IsRate && r.Reference != "" && pairs[r.Reference].Ratio() >= r.Share:
		o.Verdict = MetByShare
	default:
		o.Verdict = Missed
	}
	return o
}

// perSecond turns the nanoseconds of a request into requests a second.
func perSecond(nanos []float64) []float64 {
	rates := make([]float64, len(nanos))
	for i, n := range nanos {
		if n > 0 {
			rates[i] = 1e9 / n
		}
	}
	return rates
}

// peerPair is the figures that a row shows. With no peer, it has only darter's median.
func (o Outcome) peerPair() Pair {
	if o.Peer == "" {
		return Pair{Darter: o.Figures[DarterName].Median}
	}
	return o.Pairs[o.Peer]
}

func (o Outcome) group() string {
	group, _, _ := strings.Cut(o.ID, "/")
	return group
}

func (o Outcome) notes() (notes []string) {
	if o.Error != "" {
		return []string{strings.Join(strings.Fields(o.Error), " ")}
	}
	if o.ByCPU {
		note := "the load generator was the limit, so judged by requests per CPU second"
		for _, name := range inColumnOrder(o.CPUPairs) {
			if name == o.CPUPeer || !IsPeer(name) {
				note += fmt.Sprintf(", darter ÷ %s %.2f", name, o.CPUPairs[name].Ratio())
			}
		}
		notes = append(notes, note)
	}
	for _, name := range []string{DarterName, o.Peer} {
		if note := o.Figures[name].Note; note != "" {
			notes = append(notes, name+" "+note)
		}
	}
	return notes
}

// Summary is the outcome on one line.
func (o Outcome) Summary() string {
	if o.Error != "" {
		return string(o.Verdict) + "; " + o.notes()[0]
	}
	pair := o.peerPair()
	text := Number(pair.Darter) + " " + o.Unit
	if o.Peer != "" {
		text += fmt.Sprintf(", %.2f of %s (%s)", pair.Ratio(), o.Peer, Number(pair.Other))
	}
	if o.Verdict != Unjudged {
		text += fmt.Sprintf(", goal %s: %s", o.Goal, o.Verdict)
	}
	return strings.Join(append([]string{text}, o.notes()...), "; ")
}

package report

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	// floorShare of the floor's rate meets any goal for a rate: where system calls
	// are slow, the floor itself is under the goals.
	floorShare = 0.95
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
	MetByFloor Verdict = "met (floor)"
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
	// Ratios are darter's figure over each other server's, by its name.
	Ratios map[string]float64 `json:"darter_over,omitempty"`
	// CPURatios are the same for the requests that a second of CPU serves.
	CPURatios map[string]float64 `json:"darter_over_by_cpu,omitempty"`
	// ByCPU says that the load generator was the limit, so that CPURatios decide.
	ByCPU bool `json:"judged_by_cpu,omitempty"`
	// Lead is how many times better than Redis darter did, where the goal is such a ratio too.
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
	// Goal is for darter's figure over Redis's, unless IsAbsolute or IsDifference is set.
	Goal float64
	// IsRate says that more is better. For every other row, less is better.
	IsRate bool
	// IsAbsolute makes the goal one for darter's figure, and IsDifference one for that less Redis's.
	IsAbsolute, IsDifference bool
}

// GoalText states the goal for a table.
func (r Spec) GoalText() string {
	switch {
	case r.Goal == NoGoal:
		return absent
	case r.IsRate:
		return fmt.Sprintf("≥ %g", r.Goal)
	case r.IsAbsolute:
		return fmt.Sprintf("darter ≤ %g", r.Goal)
	case r.IsDifference:
		return fmt.Sprintf("darter − Redis ≤ %g", r.Goal)
	}
	return fmt.Sprintf("≤ %g", r.Goal)
}

// Judge turns a row's figures, or the error that took their place, into its outcome.
func Judge(r Spec, figures map[string]Figure, err error) Outcome {
	o := Outcome{ID: r.ID, Title: r.Title, Unit: r.Unit, IsRate: r.IsRate, Goal: r.GoalText()}
	darter, ratios, cpuRatios := figures[DarterName], map[string]float64{}, map[string]float64{}
	for name, f := range figures {
		if name == DarterName {
			continue
		}
		ratios[name] = MedianRatio(darter.Rounds, f.Rounds)
		if o.IsRate {
			cpuRatios[name] = MedianRatio(f.CPUNanos, darter.CPUNanos)
		}
	}
	relative := r.Goal != NoGoal && !r.IsAbsolute && !r.IsDifference
	if err == nil && (len(darter.Rounds) == 0 || relative && ratios[RedisName] <= 0) {
		err = errors.New("darter or Redis has no positive figure")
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

	o.Figures, o.Ratios, o.CPURatios = figures, ratios, cpuRatios
	o.ByCPU = o.IsRate && darter.ClientBusy >= saturated && darter.ClientCPUNanos > Median(darter.CPUNanos)
	if o.ByCPU {
		ratios = cpuRatios
	}
	score := ratios[RedisName]
	switch {
	case r.IsAbsolute:
		score = darter.Median
	case r.IsDifference:
		score = darter.Median - figures[RedisName].Median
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
	case o.IsRate && ratios[FloorName] >= floorShare:
		o.Verdict = MetByFloor
	default:
		o.Verdict = Missed
	}
	return o
}

// MedianRatio pairs the values round by round, if both servers had every round.
func MedianRatio(over, under []float64) float64 {
	if len(over) != len(under) {
		over, under = []float64{Median(over)}, []float64{Median(under)}
	}
	var ratios []float64
	for i := range over {
		if under[i] > 0 {
			ratios = append(ratios, over[i]/under[i])
		}
	}
	return Median(ratios)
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
		note := fmt.Sprintf("the load generator was the limit, so judged by requests per CPU second: %.2f of Redis's", o.CPURatios[RedisName])
		if ratio, ok := o.CPURatios[FloorName]; ok {
			note += fmt.Sprintf(", %.2f of the floor's", ratio)
		}
		notes = append(notes, note)
	}
	for _, name := range o.servers() {
		if note := o.Figures[name].Note; note != "" && name != FloorName {
			notes = append(notes, name+" "+note)
		}
	}
	return notes
}

func (o Outcome) servers() []string { return inColumnOrder(slices.Collect(maps.Keys(o.Figures))) }

// Summary is the outcome on one line.
func (o Outcome) Summary() string {
	text := string(o.Verdict)
	if o.Error == "" {
		text = fmt.Sprintf("%s %s, %.2f of Redis's", Number(o.Figures[DarterName].Median), o.Unit, o.Ratios[RedisName])
		if o.Verdict != Unjudged {
			text += fmt.Sprintf(" (goal %s): %s", o.Goal, o.Verdict)
		}
	}
	return strings.Join(append([]string{text}, o.notes()...), "; ")
}

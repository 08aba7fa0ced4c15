package main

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
	// noGoal is for a row that only informs.
	noGoal = 0
)

// errUnavailable marks a row that needs something that is not installed.
var errUnavailable = errors.New("not installed")

type verdict string

const (
	met        verdict = "met"
	metByFloor verdict = "met (floor)"
	missed     verdict = "MISSED"
	failed     verdict = "FAILED"
	skipped    verdict = "skipped"
	unjudged   verdict = absent
)

// An outcome is a measured row.
type outcome struct {
	ID      string            `json:"id"`
	Title   string            `json:"title"`
	Unit    string            `json:"unit"`
	IsRate  bool              `json:"is_rate,omitempty"`
	Goal    string            `json:"goal"`
	Figures map[string]figure `json:"servers,omitempty"`
	// Ratios are darter's figure over each other server's, by its name.
	Ratios map[string]float64 `json:"darter_over,omitempty"`
	// CPURatios are the same for the requests that a second of CPU serves.
	CPURatios map[string]float64 `json:"darter_over_by_cpu,omitempty"`
	// ByCPU says that the load generator was the limit, so that CPURatios decide.
	ByCPU bool `json:"judged_by_cpu,omitempty"`
	// Lead is how many times better than Redis darter did, where the goal is such a ratio too.
	Lead     float64 `json:"lead,omitempty"`
	GoalLead float64 `json:"goal_lead,omitempty"`
	Verdict  verdict `json:"verdict"`
	Error    string  `json:"error,omitempty"`
	Method   string  `json:"method"`
	Seconds  float64 `json:"seconds_taken"`
}

func (r row) goalText() string {
	switch {
	case r.goal == noGoal:
		return absent
	case r.metric.isRate:
		return fmt.Sprintf("≥ %g", r.goal)
	case r.metric.isAbsolute:
		return fmt.Sprintf("darter ≤ %g", r.goal)
	case r.metric.isDifference:
		return fmt.Sprintf("darter − Redis ≤ %g", r.goal)
	}
	return fmt.Sprintf("≤ %g", r.goal)
}

// judge turns a row's figures, or the error that took their place, into its outcome.
func judge(r row, figures map[string]figure, err error) outcome {
	o := outcome{ID: r.id(), Title: r.title, Unit: r.metric.unit, IsRate: r.metric.isRate, Goal: r.goalText()}
	darter, ratios, cpuRatios := figures[darterName], map[string]float64{}, map[string]float64{}
	for name, f := range figures {
		if name == darterName {
			continue
		}
		ratios[name] = medianRatio(darter.Rounds, f.Rounds)
		if o.IsRate {
			cpuRatios[name] = medianRatio(f.CPUNanos, darter.CPUNanos)
		}
	}
	relative := r.goal != noGoal && !r.metric.isAbsolute && !r.metric.isDifference
	if err == nil && (len(darter.Rounds) == 0 || relative && ratios[redisName] <= 0) {
		err = errors.New("darter or Redis has no positive figure")
	}
	if err == nil {
		_, err = json.Marshal(figures) // refuses what is not a finite number
	}
	if err != nil {
		o.Verdict, o.Error = failed, err.Error()
		if errors.Is(err, errUnavailable) {
			o.Verdict = skipped
		}
		return o
	}

	o.Figures, o.Ratios, o.CPURatios = figures, ratios, cpuRatios
	o.ByCPU = o.IsRate && darter.ClientBusy >= saturated && darter.ClientCPUNanos > median(darter.CPUNanos)
	if o.ByCPU {
		ratios = cpuRatios
	}
	score := ratios[redisName]
	switch {
	case r.metric.isAbsolute:
		score = darter.Median
	case r.metric.isDifference:
		score = darter.Median - figures[redisName].Median
	case relative && o.IsRate:
		o.Lead, o.GoalLead = score, r.goal
	case relative:
		o.Lead, o.GoalLead = 1/score, 1/r.goal
	}
	switch {
	case r.goal == noGoal:
		o.Verdict = unjudged
	case o.IsRate && score >= r.goal, !o.IsRate && score <= r.goal:
		o.Verdict = met
	case o.IsRate && ratios[floorName] >= floorShare:
		o.Verdict = metByFloor
	default:
		o.Verdict = missed
	}
	return o
}

// medianRatio pairs the values round by round, if both servers had every round.
func medianRatio(over, under []float64) float64 {
	if len(over) != len(under) {
		over, under = []float64{median(over)}, []float64{median(under)}
	}
	var ratios []float64
	for i := range over {
		if under[i] > 0 {
			ratios = append(ratios, over[i]/under[i])
		}
	}
	return median(ratios)
}

func (o outcome) group() string {
	group, _, _ := strings.Cut(o.ID, "/")
	return group
}

func (o outcome) notes() (notes []string) {
	if o.Error != "" {
		return []string{strings.Join(strings.Fields(o.Error), " ")}
	}
	if o.ByCPU {
		note := fmt.Sprintf("the load generator was the limit, so judged by requests per CPU second: %.2f of Redis's", o.CPURatios[redisName])
		if ratio, ok := o.CPURatios[floorName]; ok {
			note += fmt.Sprintf(", %.2f of the floor's", ratio)
		}
		notes = append(notes, note)
	}
	for _, name := range o.servers() {
		if note := o.Figures[name].Note; note != "" && name != floorName {
			notes = append(notes, name+" "+note)
		}
	}
	return notes
}

func (o outcome) servers() []string { return inColumnOrder(slices.Collect(maps.Keys(o.Figures))) }

func (o outcome) summary() string {
	text := string(o.Verdict)
	if o.Error == "" {
		text = fmt.Sprintf("%s %s, %.2f of Redis's", number(o.Figures[darterName].Median), o.Unit, o.Ratios[redisName])
		if o.Verdict != unjudged {
			text += fmt.Sprintf(" (goal %s): %s", o.Goal, o.Verdict)
		}
	}
	return strings.Join(append([]string{text}, o.notes()...), "; ")
}

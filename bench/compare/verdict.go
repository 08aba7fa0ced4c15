package main

import (
	"errors"
	"fmt"
)

// floorShare of the floor's rate meets any goal for a rate: where system calls
// are slow, the floor itself is under the goals.
const floorShare = 0.9

type verdict string

const (
	met        verdict = "met"
	metByFloor verdict = "met (floor)"
	missed     verdict = "MISSED"
	failed     verdict = "FAILED"
)

// An outcome is a measured row.
type outcome struct {
	ID      string            `json:"id"`
	Title   string            `json:"title"`
	Unit    string            `json:"unit"`
	Goal    string            `json:"goal"`
	Figures map[string]figure `json:"servers,omitempty"`
	// Ratios are darter's figure over each other server's, by its name.
	Ratios  map[string]float64 `json:"darter_over,omitempty"`
	Verdict verdict            `json:"verdict"`
	Error   string             `json:"error,omitempty"`

	isRate bool
}

func (r row) goalText() string {
	if r.metric.isRate {
		return fmt.Sprintf("≥ %g", r.goal)
	}
	if r.metric.isOwnRatio {
		return fmt.Sprintf("darter ≤ %g", r.goal)
	}
	if r.metric.isDifference {
		return fmt.Sprintf("darter − Redis ≤ %g", r.goal)
	}
	return fmt.Sprintf("≤ %g", r.goal)
}

// judge turns a row's figures, or the error that took their place, into its outcome.
func judge(r row, figures map[string]figure, err error) outcome {
	o := outcome{ID: r.id(), Title: r.title, Unit: r.metric.unit, Goal: r.goalText(), isRate: r.metric.isRate}
	ratios := map[string]float64{}
	for name, f := range figures {
		if name != darterName {
			ratios[name] = medianRatio(figures[darterName].Rounds, f.Rounds)
		}
	}
	if err == nil && ratios[redisName] <= 0 {
		err = errors.New("darter or Redis has no positive figure")
	}
	if err != nil {
		o.Verdict, o.Error = failed, err.Error()
		return o
	}

	o.Figures, o.Ratios = figures, ratios
	ratio := ratios[redisName]
	if r.metric.isOwnRatio {
		ratio = figures[darterName].Median
	} else if r.metric.isDifference {
		ratio = figures[darterName].Median - figures[redisName].Median
	}
	switch {
	case o.isRate && ratio >= r.goal, !o.isRate && ratio <= r.goal:
		o.Verdict = met
	case o.isRate && ratios[floorName] >= floorShare:
		o.Verdict = metByFloor
	default:
		o.Verdict = missed
	}
	return o
}

// medianRatio pairs the values round by round.
func medianRatio(over, under []float64) float64 {
	var ratios []float64
	for i := range min(len(over), len(under)) {
		if under[i] > 0 {
			ratios = append(ratios, over[i]/under[i])
		}
	}
	return median(ratios)
}

func (o outcome) summary() string {
	if o.Error != "" {
		return fmt.Sprintf("%s: %s", o.Verdict, o.Error)
	}
	return fmt.Sprintf("%s %s, %.2f of Redis's (goal %s): %s",
		number(o.Figures[darterName].Median), o.Unit, o.Ratios[redisName], o.Goal, o.Verdict)
}

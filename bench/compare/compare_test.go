package main

import (
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/bench/load"
)

func TestARowIsJudgedByTheMedianOfItsRoundsRatios(t *testing.T) {
	figures := func(darter ...float64) map[string]figure {
		return map[string]figure{
			darterName: newFigure(darter),
			redisName:  newFigure([]float64{10, 20, 100}),
			floorName:  newFigure([]float64{30, 60, 300}),
		}
	}
	rate, latency := row{metric: throughput, goal: 3.5}, row{metric: p99, goal: 1.2}
	require.Equal(t, met, judge(rate, figures(35, 1, 350), nil).Verdict)
	require.Equal(t, metByFloor, judge(rate, figures(29, 58, 290), nil).Verdict)
	require.Equal(t, missed, judge(rate, figures(28, 56, 1000), nil).Verdict)
	require.Equal(t, met, judge(latency, figures(12, 24, 500), nil).Verdict)
	require.Equal(t, missed, judge(latency, figures(30, 60, 300), nil).Verdict, "the floor excuses only a rate")
	require.Equal(t, failed, judge(latency, figures(0, 0, 0), nil).Verdict)
	require.Equal(t, failed, judge(rate, nil, errors.New("refused")).Verdict)
	require.Equal(t, failed, judge(latency, figures(1, 1, math.Inf(1)), nil).Verdict, "it could not be saved")
	require.Equal(t, skipped, judge(rate, nil, fmt.Errorf("it is %w", errUnavailable)).Verdict)
}

func TestARateIsJudgedByCPUWhenTheGeneratorIsTheLimit(t *testing.T) {
	judged := func(clientBusy, darterNanos float64) outcome {
		server := func(rate, nanos float64) figure {
			return figure{Rounds: []float64{rate}, CPUNanos: []float64{nanos}, ClientBusy: clientBusy, ClientCPUNanos: 500}
		}
		return judge(row{metric: throughput, goal: 3}, map[string]figure{
			darterName: server(20, darterNanos), redisName: server(10, 1000), floorName: server(20, 100),
		}, nil)
	}
	require.Equal(t, met, judged(0.99, 250).Verdict)
	require.Equal(t, 4.0, judged(0.99, 250).Lead)
	require.Equal(t, missed, judged(0.99, 400).Verdict, "any server keeps up with the floor then")
	require.Equal(t, metByFloor, judged(0.6, 400).Verdict)
	require.False(t, judged(0.99, 510).ByCPU, "the server is busier still")
}

func TestALaterRunReplacesOnlyItsOwnRows(t *testing.T) {
	save := func(machine string, rates map[string]float64) string {
		r := report{conditions: conditions{Machine: machine}}
		for name, rate := range rates {
			figures := map[string]figure{darterName: single(rate), redisName: single(100)}
			r.Rows = append(r.Rows, judge(row{group: "strings", name: name, title: "<" + name, metric: throughput, goal: 2}, figures, nil))
		}
		path := filepath.Join(t.TempDir(), "run.json")
		require.NoError(t, r.save(path, ""))
		return path
	}
	first := save("here", map[string]float64{"p16": 700, "p64": 50})
	r, err := mergeReports([]string{first, save("here", map[string]float64{"p16": 300})})
	require.NoError(t, err)
	var table strings.Builder
	r.writeMarkdown(&table)
	require.Contains(t, table.String(), "| <p16 | ops/s | 300 | 100 | 3.00 | ≥ 2 | met |\n| <p64 | ops/s | 50.0 | 100 | 0.50 | ≥ 2 | MISSED |\n")
	var svg struct {
		Labels []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(r.plot(), &svg))
	require.Subset(t, svg.Labels, []string{"<p16", "3.00×", "<p64", "0.50×"})

	_, err = mergeReports([]string{first, save("elsewhere", nil)})
	require.ErrorContains(t, err, "different machines")
}

func TestARunGoesOnPastRowsThatFail(t *testing.T) {
	step := func(scenario string, measure func() error) row {
		return row{setup: setup{scenario: scenario}, metric: metric{measure: func(context.Context, *stage, row) (map[string]figure, error) {
			return map[string]figure{darterName: single(1)}, measure()
		}}}
	}
	works, fails, panics := func() error { return nil }, func() error { return io.EOF }, func() error { panic("bug") }
	cores, err := allowedCores()
	require.NoError(t, err)
	var verdicts []verdict
	(&session{cores: cores, shrink: 1, log: io.Discard}).measure(t.Context(),
		[]row{step("a", panics), step("a", works), step("a", fails), step("a", fails), step("a", works), step("b", works)},
		func(o outcome) { verdicts = append(verdicts, o.Verdict) })
	require.Equal(t, []verdict{failed, unjudged, failed, failed, failed, unjudged}, verdicts)
}

func TestRowsAreSelectedByGroupNameOrPattern(t *testing.T) {
	rows, err := selectRows(allRows(), []string{"types/hash", "bullmq", "[s1][t0]*/p64"})
	require.NoError(t, err)
	var ids []string
	for _, r := range rows {
		ids = append(ids, r.id())
	}
	require.Equal(t, []string{"strings/p64", "types/hash", "bullmq/1", "bullmq/2", "10m/p64"}, ids)

	_, err = selectRows(allRows(), []string{"strings", "strnigs"})
	require.ErrorContains(t, err, "strnigs")
}

func TestEveryRowHasItsOwnNameAndValidLoads(t *testing.T) {
	seen := map[string]bool{}
	for _, r := range allRows() {
		require.False(t, seen[r.id()], r.id())
		seen[r.id()] = true
		for _, c := range []load.Config{r.drive.load, r.setup.data} {
			if c != (load.Config{}) {
				_, err := load.New(c)
				require.NoError(t, err, r.id())
			}
		}
	}
}

func TestServerAndClientGetACoreEachUnlessTheyShare(t *testing.T) {
	server, client := place([]int{0, 2, 5}, false)
	require.Equal(t, [][]int{{5}, {2}}, [][]int{server, client})
	server, client = place([]int{0, 2, 5}, true)
	require.Equal(t, [][]int{{2, 5}, {2, 5}}, [][]int{server, client})
}

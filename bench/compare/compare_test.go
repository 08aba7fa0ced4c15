package main

import (
	"context"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/bench/compare/process"
	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

func TestARunGoesOnPastRowsThatFail(t *testing.T) {
	step := func(scenario string, measure func() error) row {
		return row{setup: setup{scenario: scenario}, metric: metric{measure: func(context.Context, *testbed, row) (map[string]report.Figure, error) {
			return map[string]report.Figure{report.DarterName: report.Single(1)}, measure()
		}}}
	}
	works, fails, panics := func() error { return nil }, func() error { return io.EOF }, func() error { panic("bug") }
	cores, err := process.AllowedCores()
	require.NoError(t, err)
	var verdicts []report.Verdict
	(&session{cores: cores, shrink: 1, log: io.Discard}).measure(t.Context(),
		[]row{step("a", panics), step("a", works), step("a", fails), step("a", fails), step("a", works), step("b", works)},
		func(o report.Outcome) { verdicts = append(verdicts, o.Verdict) })
	require.Equal(t, []report.Verdict{report.Failed, report.Unjudged, report.Failed, report.Failed, report.Failed, report.Unjudged}, verdicts)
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

func TestThePageAndTheGoalsNameOnlyRowsThatExist(t *testing.T) {
	var ids []string
	for _, section := range pageSections {
		ids = append(ids, section.IDs...)
	}
	rows, err := selectRows(allRows(), []string{"page"})
	require.NoError(t, err)
	require.ElementsMatch(t, ids, func() (selected []string) {
		for _, r := range rows {
			selected = append(selected, r.id())
		}
		return selected
	}())
	_, err = selectRows(allRows(), goalPatterns)
	require.NoError(t, err)
}

func TestAPeerMustBeTheRightServerAndNewEnough(t *testing.T) {
	for line, fits := range map[string]bool{
		"Redis server v=8.8.0": true, "Redis server v=8.10.1": true, "Redis server v=10.0.0": true,
		"Redis server v=7.9.15": false, "Valkey server v=9.1.0": false, "hello": false,
	} {
		path := filepath.Join(t.TempDir(), "server")
		require.NoError(t, os.WriteFile(path, []byte("#!/bin/sh\necho "+line+"\n"), 0o700))
		_, err := redisPeer.find(t.Context(), path)
		if fits {
			require.NoError(t, err, line)
		} else {
			require.ErrorContains(t, err, "redis-server=8.8.0", line)
		}
	}
}

func TestAScalingRunPutsTheLoadOnTheCoresThatAreLeft(t *testing.T) {
	s := scaling{cores: []int{0, 1, 2, 4, 5, 6}}
	require.Equal(t, []int{1, 2, 4, 6}, doublings(len(s.cores)))
	two, all := s.place(2), s.place(6)
	require.Equal(t, [][]int{{5, 6}, {0, 1, 2, 4}}, [][]int{two.serverCores, two.loadCores})
	require.Equal(t, 4, two.loadThreads)
	require.Equal(t, [][]int{s.cores, s.cores}, [][]int{all.serverCores, all.loadCores})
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
	server, client := chooseCores([]int{0, 2, 5}, false)
	require.Equal(t, [][]int{{5}, {2}}, [][]int{server, client})
	server, client = chooseCores([]int{0, 2, 5}, true)
	require.Equal(t, [][]int{{2, 5}, {2, 5}}, [][]int{server, client})
}

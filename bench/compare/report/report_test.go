package report

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestARowIsJudgedByTheMedianOfItsRoundsRatios(t *testing.T) {
	figures := func(darter ...float64) map[string]Figure {
		return map[string]Figure{
			DarterName: NewFigure(darter),
			RedisName:  NewFigure([]float64{10, 20, 100}),
			FloorName:  NewFigure([]float64{30, 60, 300}),
		}
	}
	rate, latency := Spec{IsRate: true, Goal: 3.5, Reference: FloorName, Share: FloorShare}, Spec{Goal: 1.2}
	require.Equal(t, Met, Judge(rate, figures(35, 1, 350), nil).Verdict)
	require.Equal(t, MetByShare, Judge(rate, figures(29, 58, 290), nil).Verdict)
	require.Equal(t, Missed, Judge(rate, figures(28, 56, 1000), nil).Verdict)
	require.Equal(t, Met, Judge(latency, figures(12, 24, 500), nil).Verdict)
	require.Equal(t, Missed, Judge(latency, figures(30, 60, 300), nil).Verdict, "the floor excuses only a rate")
	require.Equal(t, Missed, Judge(Spec{Goal: 40, IsAbsolute: true}, figures(50, 30, 60), nil).Verdict, "by its own median")
	require.Equal(t, Failed, Judge(latency, figures(0, 0, 0), nil).Verdict)
	require.Equal(t, Failed, Judge(rate, nil, errors.New("refused")).Verdict)
	require.Equal(t, Failed, Judge(latency, figures(1, 1, math.Inf(1)), nil).Verdict, "it could not be saved")
	require.Equal(t, Skipped, Judge(rate, nil, fmt.Errorf("it is %w", ErrUnavailable)).Verdict)
}

func TestARateIsJudgedByCPUWhenTheGeneratorIsTheLimit(t *testing.T) {
	judged := func(clientBusy, darterNanos float64) Outcome {
		server := func(rate, nanos float64) Figure {
			return Figure{Rounds: []float64{rate}, CPUNanos: []float64{nanos}, ClientBusy: clientBusy, ClientCPUNanos: 500}
		}
		return Judge(Spec{IsRate: true, Goal: 3, Reference: FloorName, Share: FloorShare}, map[string]Figure{
			DarterName: server(20, darterNanos), RedisName: server(10, 1000), FloorName: server(20, 100),
		}, nil)
	}
	require.Equal(t, Met, judged(0.99, 250).Verdict)
	require.Equal(t, 4.0, judged(0.99, 250).Lead)
	require.Equal(t, Missed, judged(0.99, 400).Verdict, "any server keeps up with the floor then")
	require.Equal(t, MetByShare, judged(0.6, 400).Verdict)
	require.False(t, judged(0.99, 510).ByCPU, "the server is busier still")
}

func TestARowShowsTheMedianRoundAgainstTheBetterPeer(t *testing.T) {
	figures := map[string]Figure{
		DarterName:            NewFigure([]float64{200, 400, 900}),
		RedisName:             NewFigure([]float64{100, 100, 100}),
		ValkeyName + Threaded: NewFigure([]float64{100, 800, 300}),
		"bare":                NewFigure([]float64{1000, 1000, 1000}),
	}
	rate := Judge(Spec{ID: "a/rate", Title: "rate", Unit: "ops/s", IsRate: true, Goal: 3, Reference: "bare", Share: 0.4}, figures, nil)
	r := Report{Rows: []Outcome{rate, Judge(Spec{ID: "a/wait", Title: "wait", Unit: "µs", Goal: 1}, figures, nil)}}
	var table strings.Builder
	r.WriteMarkdown(&table, 3)
	require.Contains(t, table.String(), "| 200 | 100 (Valkey with io-threads) | 2.00 | 1,000 | 0.40 (darter at 400) | ≥ 3, or 0.4 of bare | met (share) |")
	require.Contains(t, table.String(), "| 400 | 100 (Redis) | 4.00 | 1,000 | 0.40 | ≤ 1 | MISSED |")

	var page strings.Builder
	sections, plotPath := []Section{{"Some", []string{"a/wait", "a/none", "a/rate"}}}, filepath.Join(t.TempDir(), "page.svg")
	require.Equal(t, []string{"a/none"}, r.Lacks(sections))
	require.NoError(t, r.WritePage(&page, sections, plotPath))
	require.Contains(t, page.String(), "| wait | µs | lower | 400 | 100 (Redis) | 4.00 | 3 |\n| rate | ops/s | higher | 200 | 100 (Valkey with io-threads) | 2.00 | 3 |\n")
	svg, err := os.ReadFile(plotPath)
	require.NoError(t, err)
	require.Contains(t, string(svg), ">0.25×<")
	require.NotContains(t, string(svg), `class="goal"`)
}

func TestALaterRunReplacesOnlyItsOwnRows(t *testing.T) {
	saveRun := func(machine string, rates map[string]float64) string {
		r := Report{Conditions: Conditions{Machine: machine}}
		for name, rate := range rates {
			figures := map[string]Figure{DarterName: Single(rate), RedisName: Single(100)}
			r.Rows = append(r.Rows, Judge(Spec{ID: "strings/" + name, Title: "<" + name, Unit: "ops/s", IsRate: true, Goal: 2}, figures, nil))
		}
		path := filepath.Join(t.TempDir(), "run.json")
		require.NoError(t, r.Save(path, ""))
		return path
	}
	first := saveRun("here", map[string]float64{"p16": 700, "p64": 50})
	r, err := Merge([]string{first, saveRun("here", map[string]float64{"p16": 300})}, []string{"strings/p16", "strings/p64"})
	require.NoError(t, err)
	var table strings.Builder
	r.WriteMarkdown(&table, 3)
	require.Contains(t, table.String(), "| <p16 | ops/s | 300 | 100 (Redis) | 3.00 | ≥ 2 | met |\n| <p64 | ops/s | 50.0 | 100 (Redis) | 0.50 | ≥ 2 | MISSED |\n")
	var svg struct {
		Labels []string `xml:"text"`
	}
	require.NoError(t, xml.Unmarshal(r.plot(), &svg))
	require.Subset(t, svg.Labels, []string{"<p16 (ops/s)", "3.00×", "<p64 (ops/s)", "0.50×"})

	_, err = Merge([]string{first, saveRun("elsewhere", nil)}, nil)
	require.ErrorContains(t, err, "different machines")
}

package server

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/stats"
)

// maxPercentiles bounds the work of INFO, which holds every shard.
const maxPercentiles = 100

type latencyInfo struct {
	enabled     *config.Bool
	percentiles *config.Value[[]float64]
}

func addCommandInfo(e *engine.Engine) {
	latency := latencyInfo{
		enabled: e.Config.Bool(config.Spec{Name: "latency-tracking", Default: "yes",
			Help: "Report each command's latency in INFO latencystats."}),
		percentiles: config.Custom(e.Config, config.Spec{Name: "latency-tracking-info-percentiles", Default: "50 99 99.9", Words: true,
			Help: "The percentiles that INFO latencystats reports."}, parsePercentiles, formatPercentiles),
	}
	e.AddInfo("Commandstats", commandStatsInfo)
	e.AddInfo("Errorstats", errorStatsInfo)
	e.AddInfo("Latencystats", latency.write)
}

func eachCommandStats(c *engine.Exclusive, visit func(name string, s *stats.Command)) {
	stats := c.Stats().Commands
	for _, cmd := range everyCommand(c.Engine) {
		if s := stats[cmd]; s != nil {
			visit(cmd.Name, s)
		}
	}
}

func micros(d time.Duration) float64 { return float64(d) / float64(time.Microsecond) }

func commandStatsInfo(c *engine.Exclusive, info *engine.Info) {
	eachCommandStats(c, func(name string, s *stats.Command) {
		info.Add("cmdstat_"+name, fmt.Sprintf("calls=%d,usec=%d,usec_per_call=%.2f,rejected_calls=%d,failed_calls=%d",
			s.Calls, s.Total().Microseconds(), micros(s.Total())/float64(max(s.Calls, 1)), s.Rejected, s.Failed))
	})
}

// fieldSafe keeps an error code, which a script may invent, from breaking the format.
var fieldSafe = strings.NewReplacer(":", "_", "#", "_", "\r", "_", "\n", "_")

func errorStatsInfo(c *engine.Exclusive, info *engine.Info) {
	counts := c.Stats().ErrorCodes
	for _, code := range slices.Sorted(maps.Keys(counts)) {
		info.Add("errorstat_"+fieldSafe.Replace(code), fmt.Sprint("count=", counts[code]))
	}
}

func (l latencyInfo) write(c *engine.Exclusive, info *engine.Info) {
	eachCommandStats(c, func(name string, s *stats.Command) {
		if !l.enabled.Get() || s.Latency == nil {
			return
		}
		var fields []string
		for _, p := range l.percentiles.Get() {
			fields = append(fields, fmt.Sprintf("p%s=%.3f", formatPercentile(p), micros(s.Latency.Percentile(p))))
		}
		info.Add("latency_percentiles_usec_"+name, strings.Join(fields, ","))
	})
}

//nolint:staticcheck // The errors are Redis's texts.
func parsePercentiles(text string, _ []float64) (percentiles []float64, _ error) {
	for word := range strings.FieldsSeq(text) {
		p, err := strconv.ParseFloat(word, 64)
		if err != nil || len(percentiles) == maxPercentiles {
			return nil, errors.New("Invalid latency-tracking-info-percentiles parameters")
		}
		if !(0 <= p && p <= 100) {
			return nil, errors.New("latency-tracking-info-percentiles parameters should sit between [0.0,100.0]")
		}
		percentiles = append(percentiles, p)
	}
	return percentiles, nil
}

func formatPercentile(p float64) string { return strconv.FormatFloat(p, 'f', -1, 64) }

func formatPercentiles(percentiles []float64) string {
	var words []string
	for _, p := range percentiles {
		words = append(words, formatPercentile(p))
	}
	return strings.Join(words, " ")
}

package cluster

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster/census"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// statKinds is a set of the kinds of statistics in cluster-slot-stats-enabled.
type statKinds uint8

const (
	cpuStats statKinds = 1 << iota
	netStats
	memStats
	allStats = cpuStats | netStats | memStats
)

var statKindNames = []string{"cpu", "net", "mem"}

func parseStatKinds(text string, _ statKinds) (kinds statKinds, err error) {
	for word := range strings.SplitSeq(strings.ToLower(text), " ") {
		switch i := slices.Index(statKindNames, word); {
		case i >= 0:
			kinds |= 1 << i
		case word == "yes":
			kinds = allStats
		case word != "no":
			return 0, errors.New("argument(s) must be one of the following: no, yes, cpu, net, mem")
		}
	}
	return kinds, nil
}

func (kinds statKinds) String() string {
	if kinds == allStats {
		return "yes"
	}
	var names []string
	for i, name := range statKindNames {
		if kinds>>i&1 != 0 {
			names = append(names, name)
		}
	}
	return cmp.Or(strings.Join(names, " "), "no")
}

// slotCosts is what the commands for each slot have cost. A slot's keys are on all shards, which therefore share it.
type slotCosts [slot.Count]struct{ nanoseconds, bytesIn, bytesOut atomic.Int64 }

// slotStats is the state of CLUSTER SLOT-STATS. Once clients are served, it changes only while all shards are held.
type slotStats struct {
	node     *Node
	enabled  *config.Value[statKinds]
	observer command.Observer
	costs    *slotCosts // nil while commands are not measured
}

func newSlotStats(n *Node) *slotStats {
	s := &slotStats{node: n}
	s.enabled = config.Custom(n.engine.Config, config.Spec{Name: "cluster-slot-stats-enabled", Default: "no", Words: true,
		Help: "What CLUSTER SLOT-STATS reports beside counts of keys: no, yes, or some of cpu, net and mem. " +
			"With cpu or net every command is timed, which costs throughput."}, parseStatKinds, statKinds.String)
	s.observer.Cost = s.count
	n.engine.Hook(engine.Hooks{
		Start:     s.apply,
		ConfigSet: func(*engine.Exclusive) { s.apply() },
		ResetStats: func(*engine.Exclusive) {
			if s.costs != nil {
				s.costs = new(slotCosts)
			}
		},
	})
	return s
}

func (s *slotStats) apply() {
	measures := s.node.Enabled() && s.enabled.Get()&(cpuStats|netStats) != 0
	if measures == (s.costs != nil) {
		return
	}
	s.costs = nil
	if measures {
		s.costs = new(slotCosts)
	}
	s.node.engine.Keyspace.Observe(&s.observer, measures)
}

// count charges a command to the slot of its first key or shard channel.
func (s *slotStats) count(c *command.Call, cost command.Cost) {
	routed := c.Command.Routed()
	first := routed.First
	if first == 0 {
		indexes := routed.Indexes(nil, c.Args)
		if len(indexes) == 0 {
			return
		}
		first = indexes[0]
	}
	if first >= len(c.Args) {
		return
	}
	sums := &s.costs[slot.Of(c.Args[first])]
	sums.nanoseconds.Add(int64(cost.Time))
	sums.bytesIn.Add(int64(cost.RequestBytes))
	sums.bytesOut.Add(int64(cost.ReplyBytes))
}

// owned returns the slots of this node's group.
func (s *slotStats) owned() (slots slot.Set) {
	if g := s.node.shown().GroupOf(s.node.ID); g != nil {
		return g.Slots
	}
	return slots
}

// forgetOthers zeroes the slots that have left, so that one which comes back starts afresh.
func (s *slotStats) forgetOthers(*engine.Exclusive) {
	if s.costs == nil {
		return
	}
	owned := s.owned()
	for i := range s.costs {
		if !owned.Has(slot.Slot(i)) {
			clear(s.costs[i : i+1])
		}
	}
}

type slotMetric struct {
	name string
	of   func(*census.Tally, slot.Slot) int64
}

// metrics returns those that are enabled, in the order of the reply. They may be read once the call is over.
func (s *slotStats) metrics() []slotMetric {
	enabled := s.enabled.Get()
	metrics := []slotMetric{{"key-count", func(t *census.Tally, of slot.Slot) int64 { return t.Keys[of] }}}
	addCost := func(name string, read func(of int) int64) {
		costs := make([]int64, slot.Count)
		for of := range costs {
			costs[of] = read(of)
		}
		metrics = append(metrics, slotMetric{name, func(_ *census.Tally, of slot.Slot) int64 { return costs[of] }})
	}
	if enabled&memStats != 0 {
		metrics = append(metrics, slotMetric{"memory-bytes", func(t *census.Tally, of slot.Slot) int64 { return t.Bytes[of] }})
	}
	if enabled&cpuStats != 0 {
		addCost("cpu-usec", func(of int) int64 { return time.Duration(s.costs[of].nanoseconds.Load()).Microseconds() })
	}
	if enabled&netStats != 0 {
		addCost("network-bytes-in", func(of int) int64 { return s.costs[of].bytesIn.Load() })
		addCost("network-bytes-out", func(of int) int64 { return s.costs[of].bytesOut.Load() })
	}
	return metrics
}

// slotQuery is the arguments of CLUSTER SLOT-STATS.
type slotQuery struct {
	slot.Range
	orderBy   *slotMetric // nil for the order of the slots
	ascending bool
	limit     int64
}

func (q *slotQuery) parseRange(c *engine.Call) (err error) {
	q.First, err = slotArg(c, 3)
	if err != nil {
		return err
	}
	q.Last, err = slotArg(c, 4)
	if err == nil && q.First > q.Last {
		return resp.Errorf("ERR Start slot number %d is greater than end slot number %d", q.First, q.Last)
	}
	return err
}

func (q *slotQuery) parseOrder(c *engine.Call, metrics []slotMetric) (err error) {
	named := slices.IndexFunc(metrics, func(m slotMetric) bool { return c.Is(3, m.name) })
	if named < 0 {
		return resp.Error("ERR Unrecognized sort metric for ORDERBY.")
	}
	q.orderBy = &metrics[named]
	var limits, directions int
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "limit") && i+1 < len(c.Args):
			i++
			limits++
			q.limit, err = c.IntIn(i, 1, slot.Count, resp.Error("ERR Limit has to lie in between 1 and 16384 (maximum number of slots)."))
		case c.Is(i, "asc"), c.Is(i, "desc"):
			directions++
			q.ascending = c.Is(i, "asc")
		default:
			err = command.ErrSyntax
		}
		if err == nil && max(limits, directions) > 1 {
			err = resp.Error("ERR Multiple filters of the same type are disallowed.")
		}
	}
	return err
}

// pick returns the slots to report, of some.
func (q *slotQuery) pick(owned slot.Set, t *census.Tally) (slots []slot.Slot) {
	for s := q.First; s <= q.Last; s++ {
		if owned.Has(s) {
			slots = append(slots, s)
		}
	}
	if q.orderBy != nil {
		slices.SortStableFunc(slots, func(a, b slot.Slot) int {
			if q.ascending {
				return cmp.Compare(q.orderBy.of(t, a), q.orderBy.of(t, b))
			}
			return cmp.Compare(q.orderBy.of(t, b), q.orderBy.of(t, a))
		})
	}
	return slots[:min(int64(len(slots)), q.limit)]
}

func (s *slotStats) report(c *engine.Exclusive) (err error) {
	metrics := s.metrics()
	q := slotQuery{Range: slot.Range{Last: slot.Count - 1}, limit: slot.Count}
	switch {
	case c.Is(2, "slotsrange") && len(c.Args) == 5:
		err = q.parseRange(c.Call)
	case c.Is(2, "orderby"):
		err = q.parseOrder(c.Call, metrics)
	default:
		err = c.SubcommandError()
	}
	if err != nil {
		return err
	}
	owned := s.owned()
	return s.node.census.Count(c, s.enabled.Get()&memStats != 0, func(out *resp.Writer, tally *census.Tally) {
		slots := q.pick(owned, tally)
		out.Array(len(slots))
		for _, of := range slots {
			out.Array(2)
			out.Int(int64(of))
			out.Map(len(metrics))
			for _, m := range metrics {
				out.String(m.name)
				out.Int(m.of(tally, of))
			}
		}
	})
}

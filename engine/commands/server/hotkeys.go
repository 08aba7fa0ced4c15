package server

import (
	"math/rand/v2"
	"slices"
	"time"

	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/hotkeys"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// hotKeys is the state of HOTKEYS. It changes only while all shards are held.
type hotKeys struct {
	latest *tracking // nil before the first START, and after RESET
}

// tracking is one run of HOTKEYS, from START on. It is an observer only while it runs.
type tracking struct {
	trackingOptions
	observer command.Observer
	keyspace *command.Keyspace
	timer    *time.Timer // nil without a DURATION

	// These are in Unix milliseconds. Stopped is 0 while it runs.
	started, stopped int64
	// cpuAtStart and cpuAtStop are the whole process's.
	cpuAtStart, cpuAtStop unix.Rusage
	shards                []shardCosts
}

// shardCosts is what the commands that one shard has hosted have cost.
type shardCosts struct {
	all, selected, sampled costs
	byTime, byBytes        hotkeys.Top
	indexes                []int
	_                      [64]byte // different cores write neighbouring ones
}

type costs struct {
	time  time.Duration
	bytes int64
}

func (sum *costs) add(more costs) {
	sum.time += more.time
	sum.bytes += more.bytes
}

func registerHotKeys(e *engine.Engine) {
	h := new(hotKeys)
	row := func(name string, arity int, run func(*engine.Exclusive) error, syntax, summary string) *command.Row {
		return &command.Row{Name: name, Arity: arity, Flags: command.Admin | command.NoScript, Class: command.AllShards,
			Run: engine.HandleExclusive(run), Tips: command.ToSpecial, Syntax: syntax, Summary: summary}
	}
	get := row("get", 2, h.get, "", "Returns the keys that have cost most since START.")
	get.Tips |= command.Nondeterministic | command.JoinSpecial
	e.Commands.Register(family, &command.Row{Name: "hotkeys", Arity: -2, Summary: "Finds the keys that take the most time or traffic.",
		Subcommands: []*command.Row{
			row("start", -2, h.start, "METRICS count [CPU] [NET] [COUNT k] [DURATION seconds] [SAMPLE ratio] [SLOTS count slot [slot ...]]",
				"Starts to measure each command, and drops any earlier results."),
			row("stop", 2, h.stop, "", "Stops measuring, and keeps the results."),
			row("reset", 2, h.reset, "", "Drops the results."),
			get,
		}})
	e.AddInfo("Hotkeys", func(_ *engine.Exclusive, info *engine.Info) {
		if h.running() {
			info.Add("hotkeys-tracking-active", 1)
		} else if h.latest != nil {
			info.Add("hotkeys-tracking-active", 0)
		}
	})
}

func (h *hotKeys) running() bool { return h.latest != nil && h.latest.stopped == 0 }

func (h *hotKeys) start(c *engine.Exclusive) error {
	if h.running() {
		return resp.Error("ERR hotkey tracking session already in progress")
	}
	options, err := parseTracking(c.Call)
	if err != nil {
		return err
	}
	e := c.Engine
	t := &tracking{trackingOptions: options, keyspace: e.Keyspace, started: c.Now, cpuAtStart: processCPU(), shards: make([]shardCosts, e.Shards())}
	t.observer.Cost = t.count
	if t.duration > 0 {
		t.timer = time.AfterFunc(t.duration, func() { e.OnAllShards(t.stop, nil) })
	}
	e.Keyspace.Observe(&t.observer, true)
	h.latest = t
	return c.Reply.OK()
}

func (h *hotKeys) stop(c *engine.Exclusive) error {
	if !h.running() {
		return c.Reply.Null()
	}
	h.latest.stop(c)
	return c.Reply.OK()
}

func (h *hotKeys) reset(c *engine.Exclusive) error {
	if h.running() {
		return resp.Error("ERR hotkey tracking session in progress, stop tracking first")
	}
	h.latest = nil
	return c.Reply.OK()
}

func (h *hotKeys) get(c *engine.Exclusive) error {
	if h.latest == nil {
		return c.Reply.Null()
	}
	c.Reply.Array(1)
	h.latest.report(c)
	return nil
}

func processCPU() (usage unix.Rusage) {
	_ = unix.Getrusage(unix.RUSAGE_SELF, &usage) // it fails only for a bad argument
	return usage
}

func (t *tracking) stop(c *engine.Exclusive) {
	if t.stopped != 0 {
		return
	}
	if t.timer != nil {
		t.timer.Stop()
	}
	t.keyspace.Observe(&t.observer, false)
	t.stopped, t.cpuAtStop = c.Now, processCPU()
}

// count divides a command's cost evenly among its keys.
func (t *tracking) count(c *command.Call, cost command.Cost) {
	own := &t.shards[c.Host()]
	own.indexes = c.Command.Keys.Indexes(own.indexes[:0], c.Args)
	keys := int64(len(own.indexes))
	if keys == 0 {
		return
	}
	spent := costs{cost.Time, int64(cost.RequestBytes + cost.ReplyBytes)}
	own.all.add(spent)
	if t.slots != nil && !t.slots.Has(slot.Of(c.Args[own.indexes[0]])) {
		return
	}
	own.selected.add(spent)
	if rand.Int64N(t.sampleRatio) != 0 {
		return
	}
	own.sampled.add(spent)
	for _, i := range own.indexes {
		hash, _ := t.keyspace.Locate(c.Args[i])
		if t.byTime {
			own.byTime.Add(c.Args[i], hash, int64(spent.time)/keys)
		}
		if t.byBytes {
			own.byBytes.Add(c.Args[i], hash, spent.bytes/keys)
		}
	}
}

func (t *tracking) report(c *engine.Exclusive) {
	var all, selected, sampled costs
	var byTime, byBytes []*hotkeys.Top
	for i := range t.shards {
		own := &t.shards[i]
		all.add(own.all)
		selected.add(own.selected)
		sampled.add(own.sampled)
		byTime = append(byTime, &own.byTime)
		byBytes = append(byBytes, &own.byBytes)
	}
	end, cpu := t.stopped, t.cpuAtStop
	if t.stopped == 0 {
		end, cpu = c.Now, processCPU()
	}
	selects, samples := t.slots != nil, t.sampleRatio > 1

	out := beginFields(c.Reply)
	out.add("tracking-active").Bit(t.stopped == 0)
	out.add("sample-ratio").Int(t.sampleRatio)
	t.writeSlots(out.add("selected-slots"), c.Engine)
	if selects && samples {
		out.add("sampled-commands-selected-slots-us").Int(sampled.time.Microseconds())
	}
	if selects {
		out.add("all-commands-selected-slots-us").Int(selected.time.Microseconds())
	}
	out.add("all-commands-all-slots-us").Int(all.time.Microseconds())
	if selects && samples {
		out.add("net-bytes-sampled-commands-selected-slots").Int(sampled.bytes)
	}
	if selects {
		out.add("net-bytes-all-commands-selected-slots").Int(selected.bytes)
	}
	out.add("net-bytes-all-commands-all-slots").Int(all.bytes)
	out.add("collection-start-time-unix-ms").Int(t.started)
	out.add("collection-duration-ms").Int(end - t.started)
	if t.byTime {
		out.add("total-cpu-time-user-ms").Int(time.Duration(cpu.Utime.Nano() - t.cpuAtStart.Utime.Nano()).Milliseconds())
		out.add("total-cpu-time-sys-ms").Int(time.Duration(cpu.Stime.Nano() - t.cpuAtStart.Stime.Nano()).Milliseconds())
	}
	if t.byBytes {
		out.add("total-net-bytes").Int(sampled.bytes)
	}
	if t.byTime {
		out.add("by-cpu-time-us")
		t.writeHeaviest(c, byTime, int64(time.Microsecond))
	}
	if t.byBytes {
		out.add("by-net-bytes")
		t.writeHeaviest(c, byBytes, 1)
	}
	out.end()
}

func (t *tracking) writeSlots(w *resp.Writer, e *engine.Engine) {
	slots := t.slots
	if slots == nil {
		slots = localSlots(e)
	}
	ranges := slots.Ranges()
	w.Array(len(ranges))
	for _, r := range ranges {
		if r.First == r.Last {
			w.Array(1)
		} else {
			w.Array(2)
			w.Int(int64(r.First))
		}
		w.Int(int64(r.Last))
	}
}

// writeHeaviest writes the keys that the client may read, each with its weight in a unit, rounded up.
func (t *tracking) writeHeaviest(c *engine.Exclusive, tops []*hotkeys.Top, unit int64) {
	keys := slices.DeleteFunc(hotkeys.Heaviest(tops), func(k hotkeys.Weighed) bool { return !c.Session().MayRead([]byte(k.Name)) })
	keys = keys[:min(len(keys), t.listed)]
	c.Reply.Array(2 * len(keys))
	for _, k := range keys {
		c.Reply.String(k.Name)
		c.Reply.Int((k.Weight + unit - 1) / unit)
	}
}

package fuzz

import (
	"maps"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rounds"
)

// effects is a log that keeps what it is given.
type effects struct{ sharedBuffer }

func (e *effects) Append(round *rounds.Round) {
	_, err := e.Write(round.Effects)
	round.Confirm(err)
}

// soFar takes the effects of all that an engine has run.
func (e *effects) soFar(source *engine.Engine) []byte {
	given := make(chan struct{})
	source.Rounds.AfterRound(func() { close(given) })
	<-given
	return e.take()
}

func TestCountsOfAStreamThatWouldOverflowStillReplay(t *testing.T) {
	const most = "9223372036854775807"
	for _, program := range [][][]string{
		lines("XCLAIM stream g bob 0 1-1 RETRYCOUNT "+most, "XCLAIM stream g bob 0 1-1"),
		lines("XCLAIM stream g bob 0 1-1 RETRYCOUNT "+most, "XREADGROUP GROUP g bob STREAMS stream 0"),
		lines("XGROUP SETID stream g 0 ENTRIESREAD "+most, "XREADGROUP GROUP g bob COUNT 1 STREAMS stream >"),
		lines("XSETID stream 4 ENTRIESADDED "+most, "XADD stream 5 a 1", "XGROUP SETID stream g 3-1", "XREADGROUP GROUP g bob STREAMS stream >"),
	} {
		primary, replica, log := startEngine(t, 2), startEngine(t, 1), new(effects)
		primary.Barrier(func(c *engine.Exclusive) { c.Attach(log, false) })
		c := connect(t, primary)
		c.must(slices.Concat(fixtures["stream"], program)...)
		if assert.NoError(t, replica.Sessions.NewReplayer(0).Apply(log.soFar(primary)), program) {
			assert.Equal(t, readKeyspace(c, time.Now(), true), readKeyspace(connect(t, replica), time.Now(), false), program)
		}
	}
}

func TestTheLongestStringOfBitfieldIsRestored(t *testing.T) {
	c := connect(t, startEngine(t, 2))
	replies := c.must(lines("BITFIELD k SET i64 8388607 -1", "STRLEN k", "DUMP k")...)
	require.EqualValues(t, 1<<20+8, replies[1].Number())
	c.must([]string{"RESTORE", "copy", "0", replies[2].Text})
}

// FuzzCommands runs programs drawn from the command table. Every reply must be well
// formed, every value must survive DUMP and RESTORE, and a second engine that replays
// the effects must end with the same keys.
func FuzzCommands(f *testing.F) {
	primary, replica, log := startEngine(f, 2), startEngine(f, 1), new(effects)
	c := connect(f, primary)
	g := readGrammar(c, primary)
	for i, name := range slices.Sorted(maps.Keys(fixtures)) {
		c.must(fixtures[name]...)
		dump := c.must([]string{"DUMP", name})[0].Text
		f.Add(uint64(i), make([]byte, programSteps*stepBytes), dump[:max(len(dump)-len(withFooter("")), 0)])
	}
	f.Add(uint64(100), []byte{}, c.must([]string{"GET", "hyperloglog"})[0].Text)
	reset := [][]string{{"FLUSHALL"}, {"FUNCTION", "FLUSH"}, append([]string{"CONFIG", "SET"}, primary.Config.Get(tunables)...)}
	primary.Barrier(func(c *engine.Exclusive) { c.Attach(log, false) })

	f.Fuzz(func(t *testing.T, seed uint64, edits []byte, text string) {
		watch(t)
		steps := g.program(seed, edits, text)
		defer func() {
			for i := 0; t.Failed() && i < len(steps); i++ {
				t.Logf("%.80q", steps[i].commands)
			}
		}()
		inspector, follower := connect(t, primary), connect(t, replica)
		inspector.must(reset...)
		follower.must(reset...)
		log.soFar(primary)

		run(t, primary, preparation(steps, text), steps)
		horizon := time.Now().Add(time.Minute)
		dropShortLived(inspector, horizon)
		require.NoError(t, replica.Sessions.NewReplayer(0).Apply(log.soFar(primary)))
		want, got := readKeyspace(inspector, horizon, true), readKeyspace(follower, horizon, false)
		require.ElementsMatch(t, slices.Collect(maps.Keys(want)), slices.Collect(maps.Keys(got)), "after a replay")
		for name := range want {
			require.Equal(t, want[name], got[name], "%s, after a replay", name)
		}
	})
}

// A tree of arguments that is wrong gives redis-cli wrong hints, and hides its command from the fuzzer.
func TestCommandDocsDescribeFormsThatAreAccepted(t *testing.T) {
	const tries, payload = 500, "\x00\x01a"
	watch(t)
	e := startEngine(t, 2)
	c := connect(t, e)
	g, random := readGrammar(c, e), rand.New(rand.NewPCG(1, 1))
	for _, r := range slices.CompactFunc(slices.Clone(g.rows), func(a, b row) bool { return a.Row == b.Row }) {
		if r.Flags&(command.Write|command.ReadOnly) == 0 || r.Group == "scripting" {
			continue
		}
		// Whatever its form, it is taken only from an AOF or a primary.
		if r.Row == e.Commands.Row("trimslots") {
			continue
		}
		accepted := false
		for try := 0; try < tries && !accepted; try++ {
			d := drawer{grammar: g, random: random, row: r, intact: true}
			steps := []step{{commands: [][]string{{"MULTI"}, d.command(payload), {"EXEC"}}}}
			replies := c.pipeline(slices.Concat([][]string{{"FLUSHALL"}}, preparation(steps, payload), steps[0].commands)...)
			exec := replies[len(replies)-1]
			accepted = !exec.IsError() && !exec.Elems[0].IsError()
		}
		assert.True(t, accepted, "%s %s", r.Name, r.Syntax)
	}
}

// run pipelines the steps on one connection. Each that listens gets its own, and
// stays until the end.
func run(t *testing.T, e *engine.Engine, pending [][]string, steps []step) {
	c := connect(t, e)
	var listeners []*client
	for _, s := range steps {
		if !s.listens {
			pending = append(pending, s.commands...)
			continue
		}
		c.pipeline(pending...)
		listener := connect(t, e)
		listener.send(s.commands...)
		pending, listeners = nil, append(listeners, listener)
	}
	c.pipeline(pending...)
	for _, c := range append(listeners, c) {
		c.finish()
	}
}

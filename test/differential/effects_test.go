package differential

import (
	"slices"
	"testing"

	"github.com/darterdb/darter/test/harness"
)

// The commands of these families that Redis 7.2 lacks leave only data that it can hold.
var familiesWithOldEffects = []string{"strings", "bitmaps", "zsets", "geo"}

func TestRedis72CanReplayTheEffectsOfNewerCommands(t *testing.T) {
	t.Parallel()
	var log effectRecorder
	original, replayed := harness.Dial(t, "tcp", startRecorded(t, 2, &log)), harness.Redis72.Start(t).Dial(t)
	g := &generator{Rand: harness.Rand(t)}
	for _, f := range families {
		if slices.Contains(familiesWithOldEffects, f.name) {
			g.tested = append(g.tested, f)
		} else {
			g.foreign = append(g.foreign, f)
		}
	}
	r := &run{t: t, reference: replayed, subjects: []subject{{original, "the original"}}}
	check := func() {
		log.replay(t, []*harness.Client{replayed})
		r.compareKeyspaces(contents)
	}

	// A result of this size is logged in several effects.
	for i := range 300 {
		original.Must("ZADD", "large", i, i)
	}
	original.Must("ZUNIONSTORE", "counted", 2, "large", "large", "AGGREGATE", "COUNT")
	check()
	original.Must("DEL", "large", "counted")

	for range 60 {
		for range 50 {
			for _, c := range g.next() {
				original.Pipeline(c.args)
			}
		}
		check()
	}
}

func TestNewerPeersCanReplayWhatTheyWouldRefuse(t *testing.T) {
	t.Parallel()
	var log effectRecorder
	original := harness.Dial(t, "tcp", startRecorded(t, 2, &log))
	copies := []*harness.Client{harness.Redis88.Start(t).Dial(t), harness.Valkey91.Start(t).Dial(t)}
	for i := range 200 {
		original.Must("RPUSH", "numbers", i)
	}
	for _, odd := range []string{"", " 3", "0x10", "1\x00"} {
		original.Must("RPUSH", "numbers", odd)
		original.Must("SORT", "numbers", "STORE", "sorted")
		original.Must("LREM", "numbers", "-9223372036854775808", odd)
		log.replay(t, copies)
		for _, c := range copies {
			r := &run{t: t, reference: c, subjects: []subject{{original, "the original"}}}
			r.compareKeyspaces(contents)
		}
	}
}

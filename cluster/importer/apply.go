package importer

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/importer/receiver"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// checkpointEvery is how often the marks of idle slots are moved up, so that a resume need not go far back.
const checkpointEvery = time.Second

// errTorn is for a command whose keys the target has at different times, after a failure.
var errTorn = errors.New("only some groups have a write that spans several")

// errStuck is for a command that stopped an earlier run.
var errStuck = errors.New("the stream has an old command that cannot be imported")

// applier turns the stream into batches, for as long as one claim lasts.
type applier struct {
	*follower
	w     *writer
	table *command.Table
	// marks are as they were claimed. A command at or before its mark's offset has run already.
	marks *marks
	// at is the position after the last command that was put in a batch, and checkpoint where all marks last were.
	at, checkpoint position
	// end is the offset after the command in hand.
	end int64
	// failure is that of the last request.
	failure error
	// ended says that the marks are gone for good.
	ended        bool
	warnedOfSpan bool

	indexes []int
	slots   []slot.Slot
}

func newApplier(f *follower, w *writer, m *marks) *applier {
	return &applier{follower: f, w: w, table: commandTable(), marks: m, at: m.earliest, checkpoint: m.earliest, end: m.earliest.Offset}
}

func (a *applier) follow() error {
	ticker := time.NewTicker(checkpointEvery)
	defer ticker.Stop()
	parser := resp.Parser{MaxBulkBytes: math.MaxInt64}
	var received []byte
	var args [][]byte
	for !a.ended {
		var err error
		received, a.at.ID, err = a.stream.Take(received, batchBytes)
		if err != nil {
			return err
		}
		rest := received
		for {
			var size int
			args, size, err = parser.Next(rest, args[:0])
			if err != nil {
				return fatalf("the source's stream is malformed at offset %d: %w", a.at.Offset, err)
			} else if size == 0 {
				break
			}
			rest = rest[size:]
			a.end += int64(size)
			if err := a.add(args); err != nil {
				return a.failedAt(err)
			}
			a.at.Offset = a.end
		}
		if cap(received) > 8*batchBytes && len(rest) < batchBytes {
			received, args = bytes.Clone(rest), nil
		} else if len(rest) < len(received) {
			received = append(received[:0], rest...)
		}
		if err := a.w.commit(a.at); err != nil {
			return err
		}
		a.applied.Store(a.at.Offset)
		a.stream.Ack(a.at.Offset)
		if err := a.wait(ticker.C); err != nil {
			return err
		}
	}
	return nil
}

// failedAt takes the failure of the command in hand, and decides whether a new copy gets past it.
func (a *applier) failedAt(failure error) error {
	// A command from before this run has already stopped an earlier one, or would have. It must not stop every run.
	if errors.As(failure, new(fatalError)) && a.end <= a.offsetAtStart {
		failure = errStuck
	}
	a.mustCopy = errors.Is(failure, errTorn) || errors.Is(failure, errStuck)
	return failure
}

// wait returns when there may be more of the stream.
func (a *applier) wait(ticks <-chan time.Time) error {
	select {
	case <-a.stream.Arrived():
		return nil
	case <-a.w.ctx.Done():
		return a.w.ctx.Err()
	case request := <-a.requests:
		request(a)
		return a.failure
	case <-ticks:
	}
	wanted := noMark
	if a.at != a.checkpoint {
		wanted = func(mark slot.Slot) bool { return a.marks.offsets[mark] <= a.at.Offset }
	}
	a.checkpoint = a.at
	if err := a.w.setMarks(a.at.String(), wanted); err != nil {
		return err
	}
	return a.outage.note(nil)
}

// isDue reports whether the keys of a mark have yet to see the command in hand.
func (a *applier) isDue(mark slot.Slot) bool { return a.marks.offsets[mark] < a.end }

func (a *applier) add(args [][]byte) error {
	if len(args) == 0 {
		return nil
	}
	row, err := a.table.ResolveOriginal(args)
	if err == nil && row.Flags&command.Write != 0 {
		a.indexes = row.Keys.Indexes(a.indexes[:0], args)
		if len(a.indexes) > 0 {
			return a.addWrite(row, args)
		}
	}
	switch name := args[0]; {
	case command.Is(name, "select") && len(args) == 2:
		db, _ := resp.ParseInt(args[1])
		a.at.db = int(db)
	case command.Is(name, "flushall"):
		return a.flush(everyDB)
	case command.Is(name, "flushdb"):
		return a.flush(a.at.db)
	case command.Is(name, "swapdb"):
		return a.swap(args)
	case command.Is(name, "function"):
		// Each primary of a cluster sends its own, so the libraries are copied whole instead.
		a.job.functionsStale.Store(true)
	case command.Is(name, "replconf"):
	case command.Is(name, "trimslots") || command.Is(name, "cluster"):
		// Valkey fails the operator's CLUSTER SETSLOT unless every replica acknowledges it.
		a.stream.AckAndWait(a.end)
		return resharding("its stream has " + string(name))
	case err != nil:
		return fatalf("the source ran a command that darter does not have: %w", err)
	case row.Flags&(command.Write|command.ExecutesLua) != 0:
		return fatalf("the source sent %s, which cannot be imported; before Redis 7.0, scripts need lua-replicate-commands yes", row.Name)
	}
	// The rest, such as PING, PUBLISH and MULTI, change no key. No client uses the target yet, so transactions may be cut up.
	return nil
}

func (a *applier) addWrite(row *command.Row, args [][]byte) error {
	a.slots = a.slots[:0]
	for _, i := range a.indexes {
		if err := a.checkKey(a.w, a.at.db, args[i]); err != nil {
			return err
		}
		a.changes.note(a.at.db, args[i])
		a.slots = append(a.slots, slot.Of(args[i]))
	}
	first := a.slots[0]
	if row.Flags&command.KeyPatterns != 0 && len(a.w.groups) > 1 && len(a.job.followers) == 1 && hasPattern(args) {
		return fatalf("the source ran %s with a pattern for the key %.200q, which a cluster cannot repeat", row.Name, args[1])
	}
	if !a.w.cluster || !slices.ContainsFunc(a.slots, func(s slot.Slot) bool { return s != first }) {
		if a.isDue(a.w.markOf(first)) {
			a.w.add(first, a.at.db, args...)
		}
		return nil
	}
	if !a.warnedOfSpan {
		a.warnedOfSpan = true
		a.job.out.say("Warning: the source ran %s on keys of several slots. It is imported, but after the cutover a cluster answers such commands with CROSSSLOT.", row.Name)
	}
	if row.Class < command.EachKeyArray {
		return a.addSpanning(args)
	}
	// It does the same as one command for each key.
	for n, i := range a.indexes {
		if a.isDue(a.slots[n]) {
			a.w.add(a.slots[n], a.at.db, append([][]byte{args[0]}, args[i:i+row.Keys.Step]...)...)
		}
	}
	return nil
}

func hasPattern(args [][]byte) bool {
	for i := 3; i < len(args); i++ {
		if (command.Is(args[i-1], "by") || command.Is(args[i-1], "get")) && bytes.ContainsRune(args[i], '*') {
			return true
		}
	}
	return false
}

// addSpanning takes a command that needs the keys of several slots at once.
func (a *applier) addSpanning(args [][]byte) error {
	first := a.slots[0]
	if slices.ContainsFunc(a.slots, func(s slot.Slot) bool { return a.isDue(s) != a.isDue(first) }) {
		return errTorn
	} else if !a.isDue(first) {
		return nil
	}
	if !slices.ContainsFunc(a.slots, func(s slot.Slot) bool { return a.w.owners[s] != a.w.owners[first] }) {
		for _, s := range a.slots {
			a.w.add(s, a.at.db)
		}
		a.w.add(first, a.at.db, args...)
		return nil
	}

	// No group has all the keys. They are fetched as they are now, and what the command makes of them is sent back.
	if err := a.w.commit(a.at); err != nil {
		return err
	}
	var keys [][]byte
	for _, i := range a.indexes {
		keys = append(keys, args[i])
	}
	receive, err := a.w.request("DUMP", a.at.db, keys)
	if err != nil {
		return err
	}
	before, err := receive()
	if err != nil {
		return err
	}
	after, err := a.scratch().run(args, keys, before)
	if err != nil {
		return fatalf("cannot repeat the source's %s of %.200q: %w", args[0], keys[0], err)
	}
	for i, key := range keys {
		a.w.add(a.slots[i], a.at.db)
		if after[i].deadline != before[i].deadline || !bytes.Equal(after[i].payload, before[i].payload) {
			a.w.put(a.at.db, key, after[i].deadline, after[i].payload)
		}
	}
	return nil
}

// flush deletes the keys of this primary alone, since the target has other primaries' too.
func (a *applier) flush(db int) error {
	if err := a.w.commit(a.at); err != nil {
		return err
	}
	a.changes.noteAll()
	if err := a.w.purge(db, a.isDue); err != nil {
		return err
	}
	a.at.Offset = a.end
	return a.w.setMarks(a.at.String(), a.isDue)
}

func (a *applier) swap(args [][]byte) error {
	if a.w.cluster || len(a.job.followers) > 1 {
		return fatalf("the source ran SWAPDB, which a cluster cannot repeat")
	}
	if mark := a.w.onlyMark; a.isDue(mark) {
		a.changes.noteAll()
		// The mark must not go along. The batch's end sets it again.
		a.w.add(mark, 0, deleteWord, receiver.AppendMarkName(nil, mark))
		a.w.add(mark, 0, args...)
	}
	return nil
}

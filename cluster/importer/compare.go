package importer

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/cluster/importer/paged"
	"github.com/darterdb/darter/cluster/importer/receiver"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
)

// The two ends are compared while the source takes writes. One pass reads every key. Each round
// after it reads the keys that differed, or were written during the round before. So little is left for the pause.

const (
	// quickRound is short enough for its successor to run in the pause.
	quickRound = 100 * time.Millisecond
	// maxRounds end a comparison whose rounds do not get that short.
	maxRounds = 6
	// strikesToDiffer is in how many rounds in a row a key must differ, though it was not written.
	strikesToDiffer = 2
	// clockSlackMillis allows for the source's clock, and for deadlines that were read as times to live.
	clockSlackMillis = 2000
	maxNamed         = 10
)

// suspect is a key that differed when it was last compared.
type suspect struct {
	how     string
	strikes int
	// Redis does not replicate all that a stream's consumer groups hold, so such a key is copied again.
	isStream bool
}

// comparison is how far a follower's has come. It outlasts a failed cutover.
type comparison struct {
	scanned  bool
	suspects map[command.Key]suspect
	// written are the keys that have been written since they were compared.
	written map[command.Key]bool
	// large are the keys that would take too long to read in the pause.
	large map[command.Key]bool
	// overflowed says that some of either kind were left out.
	overflowed bool
}

func (c *comparison) reset() {
	*c = comparison{suspects: map[command.Key]suspect{}, written: map[command.Key]bool{}, large: map[command.Key]bool{}}
}

// comparer is a comparison with connections to both ends.
type comparer struct {
	*comparison
	follower *follower
	source   reader
	target   *writer
}

func (f *follower) withComparer(ctx context.Context, work func(*comparer) error) error {
	addr, ctx, cancel := f.whilePrimary(ctx)
	defer cancel()
	source, err := f.job.source.Dial(ctx, addr)
	if err != nil {
		return err
	}
	target, err := f.job.connect(ctx, &f.slots)
	if err != nil {
		return err
	}
	return work(&comparer{comparison: &f.comparison, follower: f, source: reader{Conn: source, relativeDeadlines: f.job.relativeDeadlines}, target: target})
}

// converge returns when no key is known to differ, and few are left to compare.
func (c *comparer) converge() error {
	for round := 0; ; round++ {
		began := time.Now()
		// The keys are taken before the wait, so that the target has their writes when they are compared.
		c.takeChanges()
		err := c.catchUp()
		switch {
		case err != nil:
		case c.scanned:
			err = c.source.visitAll(c.rest(), c.compare)
		default:
			round = 0
			err = c.compareAll()
		}
		if err == nil {
			err = c.catchUp()
		}
		if err != nil {
			return err
		}
		undecided := c.strike(c.takeChanges())
		if err := c.differences(true); err != nil {
			return err
		}
		if c.scanned && (!undecided && time.Since(began) < quickRound || round >= maxRounds) {
			return nil
		}
	}
}

func (c *comparer) catchUp() error {
	_, err := c.follower.catchUp(c.target.ctx, c.source.Conn)
	return err
}

// takeChanges adds the keys that have been written. It reports whether it knows them all.
func (c *comparer) takeChanges() (exact bool) {
	changed := c.follower.changes.take()
	if changed.all || c.written == nil {
		c.reset()
		return false
	}
	for key := range changed.keys {
		if len(c.written) == maxNames {
			changed.overflowed = true
			break
		}
		c.written[key] = true
	}
	c.overflowed = c.overflowed || changed.overflowed
	return !changed.overflowed
}

// strike counts a round against the suspects that were not written. It reports whether there are any.
func (c *comparer) strike(exact bool) (undecided bool) {
	for key, s := range c.suspects {
		if c.written[key] || s.isStream {
			s.strikes = 0
		} else {
			undecided = true
			if exact {
				s.strikes++
			}
		}
		c.suspects[key] = s
	}
	return undecided
}

// differences returns an error that names the suspects, or only those that are certain, if there are any.
func (c *comparer) differences(onlyCertain bool) error {
	var lines []string
	for key, s := range c.suspects {
		if !onlyCertain || s.strikes >= strikesToDiffer {
			lines = append(lines, fmt.Sprintf("\n  %.200q in database %d %s", key.Name, key.DB, s.how))
		}
	}
	if len(lines) == 0 {
		return nil
	}
	slices.Sort(lines)
	return fatalf("the contents differ in %d keys%s:%s", len(lines), c.follower.ofSlots(), strings.Join(lines[:min(len(lines), maxNamed)], ""))
}

func (c *comparer) compareAll() error {
	c.reset()
	err := c.source.scan(func(db int, keys [][]byte) error {
		c.follower.job.compared.Add(int64(len(keys)))
		return c.compare(db, keys)
	})
	c.scanned = err == nil
	return err
}

// rest returns the keys to compare again, with the suspects first.
func (c *comparison) rest() []command.Key {
	keys := slices.Collect(maps.Keys(c.suspects))
	for key := range c.written {
		if _, listed := c.suspects[key]; !listed {
			keys = append(keys, key)
		}
	}
	return keys
}

func (c *comparer) compare(db int, keys [][]byte) error {
	for _, key := range keys {
		if err := c.follower.checkKey(c.target, db, key); err != nil {
			return err
		}
	}
	receive, err := c.target.request("DIGEST", db, keys)
	if err != nil {
		return err
	}
	got, err := receive()
	if err != nil {
		return err
	}
	// The target has told which values are large, so that the source is not asked to dump those.
	var smallKeys [][]byte
	var small []described
	for i, key := range keys {
		if got[i].payload == nil {
			smallKeys = append(smallKeys, key)
			small = append(small, got[i])
		} else if err := c.compareLarge(db, key, got[i]); err != nil {
			return err
		}
	}
	return c.compareSmall(db, smallKeys, small)
}

func (c *comparer) compareSmall(db int, keys [][]byte, got []described) error {
	if len(keys) == 0 {
		return nil
	}
	return c.source.dump(db, keys, func(i int, wanted described) (err error) {
		isStream := false
		if wanted.exists {
			wanted.digest, isStream, err = c.follower.scratch().digest(wanted.payload)
		}
		if err != nil {
			return fatalf("cannot read the source's key %.200q: %w", keys[i], err)
		}
		key := command.BorrowedKey(db, keys[i])
		if len(wanted.payload) >= receiver.LargeBytes {
			c.noteLarge(key)
		}
		c.record(key, c.judge(wanted, got[i]), isStream && got[i].exists)
		return nil
	})
}

// compareLarge reads a value from both ends a page at a time, so that it holds up neither.
func (c *comparer) compareLarge(db int, name []byte, got described) error {
	key, kind := command.BorrowedKey(db, name), string(got.payload)
	c.noteLarge(key)
	target := c.target.owners[slot.Of(name)]
	if err := c.source.use(db); err != nil {
		return err
	}
	if _, err := target.Do("SELECT", strconv.Itoa(db)); err != nil {
		return err
	}
	equal, err := paged.Equal(c.source.Conn, target.Conn, key.Name, kind)
	if isRefusal(err) {
		return fatalf("cannot compare the large key %.200q, for which both users need the commands of @read: %w", name, err)
	} else if err != nil {
		return err
	}
	deadline, err := c.source.Do(c.source.deadlineCommand(), key.Name)
	if err != nil {
		return err
	}
	wanted := c.source.stateWith(deadline)
	wanted.digest = got.digest
	if !equal {
		wanted.digest = ^got.digest
	}
	c.record(key, c.judge(wanted, got), kind == "stream" && wanted.exists)
	return nil
}

func (c *comparison) noteLarge(key command.Key) {
	if len(c.large) < maxNames {
		c.large[key] = true
	}
}

// record keeps the key's name, whose bytes must not change.
func (c *comparer) record(key command.Key, how string, isStream bool) {
	delete(c.written, key)
	before, known := c.suspects[key]
	switch {
	case how == "":
		delete(c.suspects, key)
	case known || len(c.suspects) < maxNames:
		c.suspects[key] = suspect{how, before.strikes, isStream}
	default:
		c.overflowed = true
	}
}

// judge says how the target's key differs, or returns "".
func (c *comparer) judge(wanted, got described) string {
	slack := int64(0)
	if c.source.relativeDeadlines && wanted.deadline != 0 {
		slack = clockSlackMillis
	}
	// Either end may hide or remove a key whose time is up before the other does.
	isUp := func(d described) bool { return d.deadline != 0 && d.deadline < time.Now().UnixMilli()+clockSlackMillis }
	switch {
	case !wanted.exists && (!got.exists || isUp(got)):
		return ""
	case !wanted.exists:
		return "is only on the target"
	case !got.exists && isUp(wanted) && !c.follower.job.followed.Load():
		return ""
	case !got.exists:
		return "is missing on the target"
	case wanted.digest != got.digest:
		return "has another value"
	case max(wanted.deadline-got.deadline, got.deadline-wanted.deadline) > slack:
		return "has another deadline"
	}
	return ""
}

// compareCounts finds keys that only the target has. That has some marks too. Once they
// are gone each end expires keys by itself, so those with a deadline no longer count.
func (j *job) compareCounts(ctx context.Context, marks int64) error {
	wanted, err := j.source.countKeys(ctx, marks > 0)
	if err != nil {
		return err
	}
	got, err := j.target.countKeys(ctx, marks > 0)
	if err != nil {
		return err
	}
	got[0] -= marks
	for _, db := range slices.AppendSeq(slices.Collect(maps.Keys(wanted)), maps.Keys(got)) {
		if wanted[db] != got[db] {
			return fmt.Errorf("database %d has %d keys on the source, and %d on the target", db, wanted[db], got[db])
		}
	}
	return nil
}

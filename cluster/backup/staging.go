package backup

import (
	"bufio"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// A large value is built under a temporary name in its key's slot, and then renamed, so that no client
// sees half of it. Its batches are not safe to repeat. Each is therefore a transaction that also adds one to a
// counter, from which a retry learns whether the batch has run.

const (
	stagingPrefix = "darter-restore:"
	// stagingSeconds is how long the temporary keys outlive a restore that has died.
	stagingSeconds = "600"
	discardTimeout = 2 * time.Second
)

// staging is one large value on its way.
type staging struct {
	key, name, counter string
	deadline           int64
	replace            bool

	// These belong to the feed's run: how many batches have run, and whether they left a value.
	// They may not have, if all its elements so far have expired.
	batches int64
	exists  bool
}

func newStaging(e *rdb.Entry, replace bool) *staging {
	tag, wanted := 0, slot.Of(e.Key)
	for digits := []byte("0"); slot.Of(digits) != wanted; digits = strconv.AppendInt(digits[:0], int64(tag), 10) {
		tag++
	}
	name := fmt.Sprintf("%s{%d}%s", stagingPrefix, tag, rand.Text())
	return &staging{key: string(e.Key), name: name, counter: name + ":batches", deadline: e.Deadline, replace: replace}
}

// sendLarge deals a large value's batches. The last is empty, and stands for the renaming.
func (f *feed) sendLarge(ctx context.Context, rewriter *rdb.Rewriter, e *rdb.Entry, replace bool) error {
	if err := f.flush(ctx); err != nil {
		return err
	}
	s := newStaging(e, replace)
	err := rewriter.Rewrite(e, []byte(s.name), func(args [][]byte) error {
		f.filling.staging = s
		return f.add(ctx, args)
	})
	if err == nil {
		err = f.flush(ctx)
	}
	if err != nil {
		return err
	}
	f.filling.staging = s
	if err := f.send(ctx); err != nil {
		return err
	}
	return f.add(ctx, [][]byte{[]byte("DEL"), []byte(s.counter)})
}

// tryStaged is try for a batch of a large value.
func (f *feed) tryStaged(b *batch, isRetry bool) (again bool, err error) {
	s, isLast := b.staging, b.commands == 0
	if isRetry {
		var ask resp.Writer
		ask.Strings("GET", s.counter)
		ask.Strings("EXISTS", s.name)
		state, again, err := f.exchange(2, ask.Buf)
		switch {
		case err != nil:
			return again, err
		case state[0] == s.batches+1:
			f.noteStaged(s, state[1] == 1, isLast)
			return false, nil
		case state[0] != s.batches:
			return false, s.lost()
		}
	}
	var head, tail resp.Writer
	head.Strings("MULTI")
	head.Strings("INCR", s.counter)
	head.Strings("EXISTS", s.name)
	head.Strings("EXPIRE", s.counter, stagingSeconds)
	ending := s.ending(isLast)
	for _, command := range ending {
		tail.Strings(command...)
	}
	tail.Strings("EXEC")
	queued := 3 + b.commands + len(ending)
	numbers, again, err := f.exchange(queued+2, head.Buf, b.Buf, tail.Buf)
	if err != nil {
		return again, err
	}
	results := numbers[queued+1:]
	if len(results) < queued || results[0] != s.batches+1 || (results[1] == 1) != s.exists {
		return false, s.lost()
	}
	keptOld := isLast && (!s.exists || !s.replace && results[len(results)-2] == 0)
	f.noteStaged(s, results[len(results)-1] == 1, isLast && !keptOld)
	return false, nil
}

func (f *feed) noteStaged(s *staging, exists, written bool) {
	s.batches++
	s.exists = exists
	if written {
		f.written.Add(1)
	}
}

// ending returns the last commands of a batch's transaction.
func (s *staging) ending(isLast bool) [][]string {
	deadline := []string{"PERSIST", s.name}
	if s.deadline != 0 {
		deadline = []string{"PEXPIREAT", s.name, strconv.FormatInt(s.deadline, 10)}
	}
	switch {
	case !isLast:
		return [][]string{{"EXPIRE", s.name, stagingSeconds}}
	case !s.exists && s.replace:
		return [][]string{{"DEL", s.key}}
	case !s.exists:
		return nil
	case s.replace:
		return [][]string{deadline, {"RENAME", s.name, s.key}}
	}
	return [][]string{deadline, {"RENAMENX", s.name, s.key}, {"DEL", s.name}}
}

func (s *staging) lost() error {
	return fmt.Errorf("a failover or an eviction has taken parts of the large key %.200q; run the restore again", s.key)
}

// discard tries to delete what a restore that has failed was building.
func (f *feed) discard(ctx context.Context, s *staging) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), discardTimeout)
	defer cancel()
	f.disconnect()
	if f.connect(ctx) == nil {
		var remove resp.Writer
		remove.Strings("DEL", s.name, s.counter)
		_, _, _ = f.exchange(1, remove.Buf) // otherwise the keys expire
	}
}

// exchange sends some commands, and returns each of their replies that is no array as a number, or else as 0.
func (f *feed) exchange(commands int, parts ...[]byte) (numbers []int64, again bool, err error) {
	for _, part := range parts {
		if _, err := f.conn.Write(part); err != nil {
			return nil, true, err
		}
	}
	for left := int64(commands); left > 0; left-- {
		kind, text, err := readReply(f.replies)
		n, _ := strconv.ParseInt(text, 10, 64)
		switch code, _, _ := strings.Cut(text, " "); {
		case err != nil:
			return nil, true, err
		case kind == '-' && text != "ERR no such key": // A value may expire just before it is renamed.
			return nil, slices.Contains(passing, "-"+code), errors.New(text)
		case kind == '*':
			left += max(n, 0)
		default:
			numbers = append(numbers, n)
		}
	}
	return numbers, false, nil
}

// readReply reads one line, or one bulk string, which must be short.
func readReply(in *bufio.Reader) (kind byte, text string, err error) {
	line, err := in.ReadString('\n')
	if err != nil {
		return 0, "", err
	}
	kind, text = line[0], strings.TrimSpace(line[1:])
	if kind != '$' {
		return kind, text, nil
	} else if text == "-1" {
		return kind, "", nil
	}
	text, err = in.ReadString('\n')
	return kind, strings.TrimSpace(text), err
}

package migration

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"math"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/persist/snapshot"
)

const (
	// maxBacklogBytes of effects, or of keys saved ahead of the snapshot's walk, end a move.
	maxBacklogBytes = 1 << 30
	// The slots are held once the target is this near, or after so many tries.
	nearBytes   = 64 << 10
	maxCatchUps = 16
	// stallTimeout ends a move that makes no progress.
	stallTimeout = time.Minute
	paceStep     = 10 * time.Millisecond
)

var errFlushed = errors.New("the keys were flushed")

// Source is the sending end of one move.
type Source struct {
	Engine    *engine.Engine
	Snapshots *snapshot.Service
	Slots     *slot.Set
	// BytesPerSecond returns the limit on the snapshot, or 0 for none.
	BytesPerSecond func() int64
	// Hold makes commands for the slots wait, from when it returns. They wait at most
	// HoldTimeout for the target.
	Hold        func()
	HoldTimeout time.Duration
	// Keys counts those that the snapshot has taken.
	Keys atomic.Int64

	ctx     context.Context
	conn    net.Conn
	answers *bufio.Reader
	tap     tap
}

// Send runs the move over a connection, which it closes.
func (s *Source) Send(ctx context.Context, conn net.Conn) error {
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	s.ctx, s.conn = ctx, conn
	s.answers = bufio.NewReader(conn)
	s.tap.slots = s.Slots
	if err := s.answer(); err != nil {
		return err
	}
	flushes := s.Engine.Keyspace.Flushes()
	defer s.Engine.OnAllShards(func(c *engine.Exclusive) { c.Detach(&s.tap) }, nil)
	_, err := s.Snapshots.Write(ctx, (*pacer)(s), snapshot.WriteOptions{
		KeepExpired: true, Checksum: true, FailAtBytes: maxBacklogBytes, Only: s.takes, Lacking: s.Engine.Keyspace.Withheld(),
		AtCut: func(c *engine.Exclusive) [][2]string {
			c.Attach(&s.tap, false)
			return nil
		},
	})
	for sent, tries := math.MaxInt, 0; err == nil && sent > nearBytes && tries < maxCatchUps; tries++ {
		sent, err = s.forward(askApplied, stallTimeout)
	}
	if err != nil {
		return s.explain(err)
	}
	s.Hold()
	if _, err = s.forward(askSafe, s.HoldTimeout); err == nil && s.Engine.Keyspace.Flushes() != flushes {
		err = errFlushed
	}
	return err
}

func (s *Source) takes(key []byte) bool {
	if !s.Slots.Has(slot.Of(key)) {
		return false
	}
	s.Keys.Add(1)
	return true
}

// forward sends the effects so far, and a question.
func (s *Source) forward(question uint64, timeout time.Duration) (int, error) {
	appended := make(chan struct{})
	s.Engine.Rounds.AfterRoundFor(&s.tap, func() { close(appended) })
	<-appended
	effects, err := s.tap.take()
	if err == nil {
		err = s.conn.SetDeadline(time.Now().Add(timeout))
	}
	if err == nil {
		frames := net.Buffers{binary.LittleEndian.AppendUint64(nil, uint64(len(effects))), effects, binary.LittleEndian.AppendUint64(nil, question)}
		_, err = frames.WriteTo(s.conn)
	}
	if err != nil {
		return 0, err
	}
	return len(effects), s.answer()
}

func (s *Source) answer() error {
	line, err := s.answers.ReadSlice('\n')
	if err == nil && len(line) > 1 {
		return errors.New("the target says: " + strings.TrimSpace(string(line)))
	}
	return err
}

// explain adds the target's reason, if a write failed because the target had given up.
func (s *Source) explain(err error) error {
	if failed, ok := errors.AsType[*net.OpError](err); !ok || failed.Op == "read" || failed.Timeout() {
		return err
	}
	if s.conn.SetReadDeadline(time.Now().Add(time.Second)) != nil {
		return err
	}
	return errors.Join(s.answer(), err)
}

// pacer writes the snapshot at the rate that is set.
type pacer Source

func (p *pacer) Write(data []byte) (int, error) {
	started := time.Now()
	if err := p.conn.SetDeadline(started.Add(stallTimeout)); err != nil {
		return 0, err
	}
	size, err := p.conn.Write(data)
	// The rate is read again and again, so that raising it ends a long wait.
	for rate := p.BytesPerSecond(); rate > 0 && err == nil; rate = p.BytesPerSecond() {
		seconds := float64(size)/float64(rate) - time.Since(started).Seconds()
		if seconds <= 0 {
			break
		}
		time.Sleep(time.Duration(min(seconds, paceStep.Seconds()) * float64(time.Second)))
		err = p.ctx.Err()
	}
	return size, err
}

package snapshot

import (
	"cmp"
	"context"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/rdb/crc"
	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard"
)

// WriteOptions say how a snapshot is written.
type WriteOptions struct {
	// KeepExpired saves overdue keys too: for when an AOF or a stream continues the snapshot.
	KeepExpired        bool
	Compress, Checksum bool
	// Dialect is preferred for data that version 10 cannot hold.
	Dialect rdb.Dialect
	// Lacking are the features that the reader cannot hold. If any key has one, Write fails with a LacksError before AtCut.
	Lacking shard.Features
	// AtCut, if set, is called in the barrier of the cut, holding all shards, and returns
	// auxiliary fields. It must change no key. It is never called after Write has returned.
	AtCut func(c *engine.Exclusive) (aux [][2]string)
	// AfterCut, if set, returns more fields: those that are not yet known in the barrier. Write
	// calls it before it writes anything, and it may block.
	AfterCut func() (aux [][2]string, err error)
	// CutAt, if set, chooses the position of the cut, in place of Engine.OnAllShards. It is called
	// once no other snapshot is in the way, and may wait until the context ends.
	CutAt func(cut func(c *engine.Exclusive), done func())
	// FailAtBytes, unless it is 0, says that the reader is not a local file, and may hold nobody up. Write then
	// fails with ErrTooSlow once so much is in memory for the sake of writers, which the spill file has not taken.
	// And if a snapshot for a file is waiting, the rest of this one goes to the spill file.
	FailAtBytes int64
	// Only, if set, chooses the keys. It is called by all shards at once.
	Only func(key []byte) bool
}

// ErrTooSlow is the failure that WriteOptions.FailAtBytes asks for.
var ErrTooSlow = errors.New("the snapshot is taken more slowly than its keys change")

// ErrFlushed is the failure of a snapshot that had yet to save flushed keys, when their memory was needed.
var ErrFlushed = errors.New("the snapshot was given up, since maxmemory needs the memory of the keys that were flushed")

// LacksError has the features of WriteOptions.Lacking that are in use.
type LacksError struct{ Features shard.Features }

func (e LacksError) Error() string {
	return "the data has " + e.Features.String() + ", which the receiver cannot hold"
}

// writing is one snapshot on its way out.
type writing struct {
	service *Service
	options WriteOptions
	usage   bool
	queue   *queue // nil until the cut
	savers  []*saver
	// header has the auxiliary fields, and preface all else that comes before the keys.
	header, preface rdb.Encoder
	large           rdb.Encoder // of frozen keys
	loaded          []byte      // the last chunk from the spill file
	summary         Summary
	sum             uint64
}

// Write writes the keys and functions as they are at one moment. It waits for any
// snapshot before it. When the context ends the snapshot is given up at once, but
// Write still waits for a call of w that is under way.
func (s *Service) Write(ctx context.Context, w io.Writer, options WriteOptions) (Summary, error) {
	if ctx.Err() != nil {
		return Summary{}, context.Cause(ctx)
	}
	if err := s.awaitTurn(ctx, options.FailAtBytes == 0); err != nil {
		return Summary{}, err
	}
	run := &writing{service: s, options: options, summary: Summary{Aux: map[string]string{}}}
	run.usage = evictsByUsage(s.engine)
	if err := run.awaitCut(ctx); err != nil {
		<-s.running
		return Summary{}, err
	}
	defer run.queue.close()
	stop := context.AfterFunc(ctx, func() { run.queue.abandon(context.Cause(ctx)) })
	defer stop()
	run.queue.startWalks()
	if err := run.drain(w); err != nil {
		run.queue.abandon(err)
		return Summary{}, err
	}
	return run.summary, nil
}

// evictsByUsage reports whether it is worth saving how much each key is used.
func evictsByUsage(e *engine.Engine) bool {
	return slices.ContainsFunc(e.Config.Get([]string{"maxmemory-policy"}), func(text string) bool {
		return strings.HasSuffix(text, "-lru") || strings.HasSuffix(text, "-lfu") || strings.HasSuffix(text, "-lrm")
	})
}

// awaitCut gives up with the context, since a busy script may keep the shards for long.
func (w *writing) awaitCut(ctx context.Context) error {
	var claimed atomic.Bool
	done := make(chan struct{})
	cutAt := w.options.CutAt
	if cutAt == nil {
		cutAt = w.service.engine.OnAllShards
	}
	cutAt(func(c *engine.Exclusive) {
		if claimed.CompareAndSwap(false, true) {
			w.cut(c)
		}
	}, func() { close(done) })
	select {
	case <-done:
	case <-ctx.Done():
		if claimed.CompareAndSwap(false, true) {
			return context.Cause(ctx)
		}
		<-done
	}
	if lacking := w.summary.Features & w.options.Lacking; lacking != 0 {
		return LacksError{lacking}
	}
	if w.queue == nil {
		return errors.New("the snapshot could not start; the server log has the details")
	}
	return nil
}

func (w *writing) cut(c *engine.Exclusive) {
	for _, s := range c.Shards() {
		w.summary.Features |= s.Features()
	}
	if w.summary.Features&w.options.Lacking != 0 {
		return
	}
	w.summary.Version = rdb.Oldest(w.summary.Features, w.options.Dialect)
	w.makeHeader(c)
	w.queue = w.service.newQueue(w.options.FailAtBytes)
	for i, s := range c.Shards() {
		saver := newSaver(s, w.queue, w.options.Compress, w.usage)
		saver.out.Format = w.summary.Version
		saver.features = w.summary.Features
		saver.only = w.options.Only
		w.savers, w.service.savers[i] = append(w.savers, saver), saver
		s.StartSnapshot(saver, w.options.KeepExpired)
	}
}

func (w *writing) makeHeader(c *engine.Exclusive) {
	aux := [][2]string{
		{"redis-ver", engine.RedisVersion}, {"redis-bits", strconv.Itoa(strconv.IntSize)},
		{"ctime", strconv.FormatInt(c.Now/1000, 10)}, {"darter-ver", engine.Version},
	}
	if w.options.AtCut != nil {
		aux = append(aux, w.options.AtCut(c)...)
	}
	w.header.Format = w.summary.Version
	w.header.Header()
	w.addFields(aux)
	for _, source := range c.Engine.Services.Libraries.LibrarySources() {
		w.preface.Library(source)
		w.summary.Functions++
	}
	for _, db := range shard.DatabasesWithKeys(c.Shards()) {
		keys, volatile := 0, 0
		for _, s := range c.Shards() {
			all, expiring := s.Len(db)
			keys += all
			volatile += expiring
		}
		w.preface.Select(db)
		w.preface.Expect(keys, volatile)
	}
}

func (w *writing) addFields(aux [][2]string) {
	for _, field := range aux {
		w.header.Aux(field[0], field[1])
		w.summary.Aux[field[0]] = field[1]
	}
}

func (w *writing) drain(out io.Writer) error {
	if w.options.AfterCut != nil {
		aux, err := w.options.AfterCut()
		if err != nil {
			return err
		}
		w.addFields(aux)
	}
	if err := w.emit(out, append(w.header.Buf, w.preface.Buf...)); err != nil {
		return err
	}
	for more := true; more; {
		var err error
		more, err = w.writePart(out)
		if err != nil {
			return err
		}
	}
	for _, saver := range w.savers {
		w.summary.Keys += saver.keys
		w.summary.Volatile += saver.volatile
	}
	return w.emit(out, rdb.Trailer(w.sum, w.options.Checksum))
}

func (w *writing) writePart(out io.Writer) (found bool, err error) {
	next, err := w.queue.pop()
	switch {
	case err != nil:
		return false, err
	case next.chunk.bytes != nil:
		defer w.queue.written(next.chunk)
		return true, w.emit(out, next.chunk.bytes)
	case next.large != nil:
		defer w.queue.writtenLarge(next.large)
		return true, w.writeLarge(out, next.large)
	case next.stored.size > 0:
		w.loaded = slices.Grow(w.loaded[:0], next.stored.size)[:next.stored.size]
		if err := w.queue.file.Load(w.loaded, next.stored.at); err != nil {
			return false, err
		}
		return true, w.emit(out, w.loaded)
	}
	return false, nil
}

func (w *writing) writeLarge(out io.Writer, key *largeKey) error {
	w.large.Format = w.summary.Version
	if w.options.Compress && w.large.Compressor == nil {
		w.large.Compressor = new(lzf.Compressor)
	}
	return w.large.WriteFrozen(key.Frozen, func(data []byte) error {
		// A value that was cut short has gaps, which the reader must not see.
		if err := cmp.Or(w.queue.err(), key.Value.Err()); err != nil {
			return err
		}
		return w.emit(out, data)
	})
}

func (w *writing) emit(out io.Writer, data []byte) error {
	if w.options.Checksum {
		w.sum = crc.Update(w.sum, data)
	}
	n, err := out.Write(data)
	w.summary.Bytes += int64(n)
	return err
}

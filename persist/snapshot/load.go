package snapshot

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
)

// progressBytes of the stream lie between two looks at the context, and two reports.
const progressBytes = 1 << 20

// LoadOptions say how a snapshot is loaded.
type LoadOptions struct {
	// KeepExpired loads overdue keys too. The caller keeps the shards from removing them.
	KeepExpired bool
	// Only, if set, chooses the keys.
	Only func(key []byte) bool
	// Progress, if set, is told now and then how much of the stream has been read.
	Progress func(bytes int64)
}

// Load adds the keys and functions of a snapshot, and takes nothing from the stream
// beyond its end. A key that exists is an error. No effect is recorded, nothing is announced, and
// no watcher or waiter is told. After an error some of the keys are there.
func (s *Service) Load(ctx context.Context, stream *bufio.Reader, options LoadOptions) (Summary, error) {
	ctx, fail := context.WithCancelCause(ctx)
	defer fail(nil)
	var running sync.WaitGroup
	loaders := make([]*loader, s.engine.Shards())
	limits := command.DecoderLimits(s.engine.Config)
	for i := range loaders {
		loaders[i] = newLoader(s.engine, i, limits)
		running.Go(func() { loaders[i].run(ctx, fail) })
	}
	reader := rdb.NewReader(stream)
	readErr := s.deal(ctx, reader, loaders, options)
	for _, l := range loaders {
		l.finish()
	}
	running.Wait()
	// A loader's fault lies earlier in the stream than the reader's.
	if err := cmp.Or(context.Cause(ctx), readErr); err != nil {
		return Summary{}, err
	}
	summary := reader.Summary
	for _, note := range summary.Notes {
		slog.Warn(note)
	}
	for _, l := range loaders {
		summary.Keys += l.skipped.Keys
		summary.Volatile += l.skipped.Volatile
		summary.Skipped += l.skipped.Skipped
	}
	return summary, s.loadLibraries(reader.Libraries)
}

// deal gives each key of the stream to the loader of its shard.
func (s *Service) deal(ctx context.Context, reader *rdb.Reader, loaders []*loader, options LoadOptions) error {
	now, reported := time.Now().UnixMilli(), int64(0)
	report := func(read int64) error {
		reported = max(reported, read)
		if options.Progress != nil {
			options.Progress(reported)
		}
		return ctx.Err()
	}
	reader.OnProgress(report)
	large := rdb.Decoder{Limits: loaders[0].decoder.Limits}
	defer large.Discard()
	var entry rdb.Entry
	for {
		found, err := reader.Next(&entry)
		if read := reader.Summary.Bytes; read-reported >= progressBytes || !found {
			if stopped := report(read); !found || stopped != nil {
				return err
			}
		}
		expired := entry.Deadline != 0 && entry.Deadline < now && !options.KeepExpired
		if expired || options.Only != nil && !options.Only(entry.Key) {
			reader.Summary.Skip(&entry)
			continue
		}
		if err := s.engine.Keyspace.CheckDatabase(int64(entry.DB)); err != nil {
			return entry.Fault(err)
		}
		hash, index := s.engine.Keyspace.Locate(entry.Key)
		if !entry.IsLarge() {
			loaders[index].add(reader, &entry, hash)
		} else if err := s.loadLarge(&large, &entry); errors.Is(err, rdb.ErrEmpty) {
			reader.Summary.Skip(&entry)
		} else if err != nil {
			return entry.Fault(err)
		}
	}
}

// loadLarge builds a value as it arrives, and borrows its shard only to hand it over.
func (s *Service) loadLarge(decoder *rdb.Decoder, e *rdb.Entry) error {
	if err := decoder.DecodeEntry(e); err != nil {
		return err
	}
	hash, index := s.engine.Keyspace.Locate(e.Key)
	it := item{hash: hash, db: uint16(e.DB), deadline: e.Deadline, idleSeconds: e.IdleSeconds, frequency: int16(e.Frequency)}
	return onShard(s.engine, index, func(s *shard.Shard) error { return it.store(s, new(shard.Cell), e.Key, decoder) })
}

func (s *Service) loadLibraries(sources []string) (err error) {
	if len(sources) == 0 {
		return nil
	}
	s.engine.Barrier(func(*engine.Exclusive) {
		for _, source := range sources {
			if err = s.engine.Services.Libraries.LoadLibrary(source); err != nil {
				shebang, _, _ := strings.Cut(source, "\n")
				err = fmt.Errorf("the function library %.100q: %w", shebang, err)
				return
			}
		}
	})
	return err
}

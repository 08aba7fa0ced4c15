package control

import (
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	"github.com/darterdb/darter/engine/logging"
	"github.com/darterdb/darter/engine/pace"
)

const (
	logFile = "log.db"
	// termKey is where Raft keeps its term.
	termKey = "CurrentTerm"
	// A failed disk is tried again with retryBytes, which is room for many maps.
	retryKey, retryBytes = "Retry", 256 << 10

	// writesPerElection covers a term and a vote at each end, one after the other.
	writesPerElection = 6
	// maxDoublings bounds how far elections that fail stretch the timeout.
	maxDoublings = 4
)

// logStore is Raft's log, term and vote. It watches how the disk behaves.
type logStore struct {
	*raftboltdb.BoltStore
	// written is signalled after each write.
	written  chan struct{}
	warnings logging.Limited

	writing sync.Mutex
	// unsavedTerm, unless 0, is a term that the disk has yet to take. The mutex writing guards it.
	unsavedTerm uint64

	mu     sync.Mutex
	failed error
	took   [3]time.Duration // by the last writes
	// emptyTerms counts the terms since the last entry. Each leader begins with an entry.
	emptyTerms int
}

func openLogStore(dir string) (*logStore, error) {
	store, err := raftboltdb.NewBoltStore(filepath.Join(dir, logFile))
	return &logStore{BoltStore: store, written: make(chan struct{}, 1)}, err
}

// write makes one change, after the term that it belongs to.
func (s *logStore) write(change func() error) (err error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	began := time.Now()
	if s.unsavedTerm != 0 {
		err = s.BoltStore.SetUint64([]byte(termKey), s.unsavedTerm)
	}
	if err == nil {
		s.unsavedTerm = 0
		err = change()
	}
	if err != nil {
		s.warnings.Warn("cannot write Raft's files, so this voter takes no part in decisions", "cause", err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.failed == nil {
		s.failed = err
	}
	copy(s.took[1:], s.took[:])
	s.took[0] = time.Since(began)
	pace.Signal(s.written)
	return err
}

// SetUint64 never fails for a term, at which Raft would panic. The term then stays in memory.
// That is safe, since no vote and no entry is stored until the term is.
func (s *logStore) SetUint64(key []byte, value uint64) error {
	if string(key) != termKey {
		return s.write(func() error { return s.BoltStore.SetUint64(key, value) })
	}
	s.mu.Lock()
	s.emptyTerms++
	s.mu.Unlock()
	s.writing.Lock()
	s.unsavedTerm = value
	s.writing.Unlock()
	_ = s.write(func() error { return nil }) // failure returns the error
	return nil
}

func (s *logStore) Set(key, value []byte) error {
	return s.write(func() error { return s.BoltStore.Set(key, value) })
}

func (s *logStore) StoreLog(entry *raft.Log) error { return s.StoreLogs([]*raft.Log{entry}) }

func (s *logStore) StoreLogs(entries []*raft.Log) error {
	s.mu.Lock()
	s.emptyTerms = 0
	s.mu.Unlock()
	return s.write(func() error { return s.BoltStore.StoreLogs(entries) })
}

func (s *logStore) DeleteRange(first, last uint64) error {
	return s.write(func() error { return s.BoltStore.DeleteRange(first, last) })
}

// failure returns the error of a write, until retry has found that the disk works again.
func (s *logStore) failure() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.failed
}

func (s *logStore) retry() {
	if s.failure() != nil && s.Set([]byte(retryKey), make([]byte, retryBytes)) == nil && s.Set([]byte(retryKey), nil) == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.failed = nil
	}
}

// electionTimeout returns how long a candidate should wait for votes. That is longer than the shortest
// if this disk is steadily slow. It doubles as elections fail, since other voters' disks may be.
func (s *logStore) electionTimeout(shortest time.Duration) time.Duration {
	s.mu.Lock()
	defer s.mu.Unlock()
	doublings := min(max(s.emptyTerms-2, 0), maxDoublings)
	return max(shortest<<doublings, writesPerElection*slices.Min(s.took[:]))
}

package shard

import (
	"slices"

	"github.com/darterdb/darter/shard/arena"
	"github.com/darterdb/darter/shard/table"
)

const (
	// expiryCredit is how many records a second active expiry may read in vain.
	// It keeps an idle shard idle when many keys have far-off, scattered deadlines.
	expiryCredit = 200_000
	// expiryReward is how many more it may read for each key that it removes.
	// So it keeps up the pace while over one in this many keys is overdue.
	expiryReward = 20
)

type expiryState struct {
	next     int // in Shard.used
	credit   int64
	creditAt int64
}

// earn adds the credit for the time that has passed.
func (e *expiryState) earn(now int64) {
	e.credit = min(e.credit+min(now-e.creditAt, 1000)*expiryCredit/1000, expiryCredit/10)
	e.creditAt = now
}

// SetImporting names the keys that are arriving from another server, or with nil says
// that none is. Only that server may expire or evict them, so Remove treats them as Hide does.
func (s *Shard) SetImporting(importing func(key []byte) bool) {
	if s.importing != nil {
		// Active expiry has passed over overdue keys that may now be the shard's own.
		for _, d := range s.used {
			d.RecheckDeadlines()
			if d.timed != nil {
				d.timed.RecheckDeadlines()
			}
		}
	}
	s.importing = importing
}

func (s *Shard) imported(ref arena.Ref) bool {
	return s.importing != nil && s.importing(s.record(ref).Key())
}

// overdue deals with a key whose deadline has passed, and reports whether the
// key counts as missing.
func (s *Shard) overdue(db int, hash uint64, ref arena.Ref, access Access) bool {
	if s.Expiry == Keep {
		return false
	}
	hidden := s.Expiry == Hide || s.imported(ref)
	if !hidden || access&(Write|Source) != 0 {
		s.drop(db, hash, ref, s.options.Expired)
	}
	return true
}

// drop removes a key that no command has asked to remove, and tells of it.
func (s *Shard) drop(db int, hash uint64, ref arena.Ref, tell func(db int, key []byte)) {
	if s.snapshot != nil {
		s.preserve(s.dbs[db], ref)
	}
	rec := s.record(ref)
	tell(db, rec.Key())
	s.dbs[db].features.add(s.featuresOf(rec), -1)
	s.dbs[db].remove(hash, ref, rec)
	s.free(ref, rec)
}

// nextExpiring returns a database that has a pass under way or keys due, or -1.
func (s *Shard) nextExpiring() int {
	if s.Expiry != Remove || s.LazyExpiry {
		return -1
	}
	e := &s.expiry
	e.earn(s.now)
	for i := 0; i < len(s.used) && e.credit > 0; i++ {
		if d := s.used[(e.next+i)%len(s.used)]; d.Volatile() > 0 && (d.expireAt != 0 || d.Soonest() < s.now) {
			return d.number
		}
	}
	return -1
}

// expireSlice removes the overdue keys of about one segment.
func (s *Shard) expireSlice(db int) {
	d := s.dbs[db]
	s.expiry.next = d.index + 1
	if d.expireAt == 0 {
		d.ResetSoonest()
	}
	for work := 0; work < 512 && d.expireAt != table.End; work++ {
		var read int
		s.refs, d.expireAt, read = d.Due(s.refs[:0], d.expireAt, s.now)
		s.refs = slices.DeleteFunc(s.refs, s.imported)
		for _, ref := range s.refs {
			s.drop(db, s.options.Seed.Hash(s.record(ref).Key()), ref, s.options.Expired)
		}
		s.expiry.credit += int64(len(s.refs)*expiryReward - read - 1)
		work += read
	}
	d.expireAt %= table.End
}

// AverageTTL estimates the mean time that a database's expiring keys have left,
// in milliseconds, from a sample.
func (s *Shard) AverageTTL(db int) int64 {
	var sum, n float64
	if d := s.database(db); d.Volatile() > 0 {
		s.refs, _ = d.Segment(s.refs[:0], d.expireAt)
		for _, ref := range s.refs {
			if left := s.record(ref).Deadline() - s.now; left > 0 {
				sum += float64(left)
				n++
			}
		}
	}
	return int64(sum / max(n, 1))
}

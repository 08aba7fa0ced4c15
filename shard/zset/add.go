package zset

import "math"

// Mode is a set of conditions on Add, and how it treats the score.
type Mode uint8

// The modes. OnlyGreater and OnlyLess do not keep a new member out.
const (
	OnlyNew Mode = 1 << iota
	OnlyExisting
	OnlyGreater
	OnlyLess
	Increment
)

// Outcome is what Add did. Only Added and Updated change the set.
type Outcome uint8

// The outcomes.
const (
	Skipped    Outcome = iota // a condition did not hold
	Unchanged                 // the member already had the score
	Added                     // the member is new
	Updated                   // the member has another score
	NotANumber                // the increment would add opposite infinities
)

// Add gives a member a score, which must not be NaN, and returns the resulting score.
func (z ZSet) Add(member []byte, score float64, mode Mode) (float64, Outcome) {
	l := z.large()
	if l == nil {
		return z.addSmall(member, score, mode)
	}
	if !l.skiplist && mode&OnlyExisting == 0 && !z.limits.allow(l.Len()+1, len(member)) {
		_, r := l.find(member)
		l.skiplist = r == 0
	}
	score, outcome := l.add(member, score, mode)
	if outcome == Added || outcome == Updated {
		z.cell.Touch()
	}
	return score, outcome
}

func (z ZSet) addSmall(member []byte, score float64, mode Mode) (float64, Outcome) {
	s := z.small()
	found, exists := s.find(member)
	score, outcome := mode.decide(score, found.score, exists)
	skiplist := s.skiplist() || outcome == Added && !z.limits.allow(s.len()+1, len(member))
	stored := storedScore(score, skiplist)
	switch {
	case outcome == Updated && z.cell.Timed():
		z.placeTimed(member, s.len(), found.rank, func() { moveSmall(z.cell, found, member, stored) })
	case outcome == Updated:
		moveSmall(z.cell, found, member, stored)
	case outcome != Added:
	case !fitsPacked(s.len()+1, len(s)+len(member)):
		l := largeFrom(s.all, skiplist)
		l.add(member, stored, 0)
		z.cell.SetObject(l)
	case z.cell.Timed():
		z.placeTimed(member, s.len()+1, s.len(), func() { insertSmall(z.cell, member, stored, skiplist) })
	default:
		insertSmall(z.cell, member, stored, skiplist)
	}
	return score, outcome
}

// placeTimed runs a change that gives a member its place in a packed set, and has the deadlines follow.
func (z ZSet) placeTimed(member []byte, length, from int, change func()) {
	z.cell.MoveElement(length, from, func() int {
		change()
		found, _ := z.small().find(member)
		return found.rank
	})
}

// decide says what becomes of a member, which has the score old if it exists.
func (m Mode) decide(score, old float64, exists bool) (float64, Outcome) {
	if exists && m&OnlyNew != 0 || !exists && m&OnlyExisting != 0 {
		return old, Skipped
	}
	if !exists {
		return score, Added
	}
	if m&Increment != 0 {
		score += old
	}
	switch {
	case math.IsNaN(score):
		return old, NotANumber
	case m&OnlyGreater != 0 && score <= old, m&OnlyLess != 0 && score >= old:
		return old, Skipped
	case score == old:
		return score, Unchanged
	}
	return score, Updated
}

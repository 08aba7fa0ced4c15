package regex

import (
	"encoding/binary"
	"slices"
)

const (
	// maxStateBytes bounds the memory of a pattern's states. Beyond it they are all forgotten.
	maxStateBytes = 256 << 10

	endOfText = 256 // follows the last byte
	// newStateSteps is about what making a state costs.
	newStateSteps = 50
)

// A stateID is an index of Regexp.states, or one of the results before firstState.
type stateID uint16

const (
	unknown stateID = iota
	matched
	failed
	firstState // that in which every text starts
)

// state is where the paths through a pattern stand, after some text.
type state struct {
	// key is the side of the last byte, and then four bytes for the instruction of each path.
	key string
	// after says what each byte leads to.
	after [endOfText + 1]stateID
}

// Regexp is a compiled pattern.
type Regexp struct {
	program []instruction
	start   int32
	budget  *Budget

	states     []*state
	ids        map[string]stateID
	stateBytes int

	// These are kept for their memory.
	visited        []bool
	reached, moved []int32
	key            []byte
}

// Match reports whether the pattern matches anywhere in a text. The caller then checks its budget.
func (re *Regexp) Match(text []byte) bool {
	at, earned := firstState, re.budget.bytes
	for i, c := range text {
		next := re.states[at].after[c]
		if next == unknown {
			re.budget.bytes = earned + int64(i)
			if re.budget.Spent() {
				return false
			}
			next = re.learn(at, int(c))
		}
		if next == matched {
			re.budget.bytes = earned + int64(i)
			return true
		}
		at = next
	}
	re.budget.bytes = earned + int64(len(text))
	last := re.states[at].after[endOfText]
	if last == unknown {
		last = re.learn(at, endOfText)
	}
	return last == matched
}

// learn works out and remembers what a byte, or the end of the text, leads to.
func (re *Regexp) learn(from stateID, c int) stateID {
	s, after := re.states[from], edge
	if c != endOfText {
		after = sideOf(byte(c))
	}
	switch {
	case re.spread(s, after):
		s.after[c] = matched
	case c == endOfText:
		s.after[c] = failed
	default:
		s.after[c] = re.move(byte(c))
	}
	return s.after[c]
}

// spread lists in reached the instructions that a state's paths, and one that starts here, come
// to without reading a byte. It reports whether one has matched.
func (re *Regexp) spread(s *state, after side) bool {
	re.reached = re.reached[:0]
	re.reach(re.start)
	for paths := s.key[1:]; paths != ""; paths = paths[4:] {
		re.reach(int32(binary.LittleEndian.Uint32([]byte(paths[:4]))))
	}
	for i := 0; i < len(re.reached) && !re.visited[accept]; i++ {
		in := re.program[re.reached[i]]
		if in.test == nil {
			re.reach(in.next)
			re.reach(in.fork)
		} else if in.test.operator == anchor && in.test.holds(side(s.key[0]), after) {
			re.reach(in.next)
		}
	}
	hasMatched := re.visited[accept]
	for _, i := range re.reached {
		re.visited[i] = false
	}
	re.budget.steps += int64(len(re.reached))
	return hasMatched
}

func (re *Regexp) reach(i int32) {
	if !re.visited[i] {
		re.visited[i] = true
		re.reached = append(re.reached, i)
	}
}

// move returns the state of the paths in reached that can read a byte.
func (re *Regexp) move(c byte) stateID {
	re.moved = re.moved[:0]
	for _, i := range re.reached {
		if in := re.program[i]; in.test != nil && in.test.bytes.has(c) {
			re.moved = append(re.moved, in.next)
		}
	}
	slices.Sort(re.moved)
	re.key = append(re.key[:0], byte(sideOf(c)))
	for _, i := range slices.Compact(re.moved) {
		re.key = binary.LittleEndian.AppendUint32(re.key, uint32(i))
	}
	if id, known := re.ids[string(re.key)]; known {
		return id
	}
	if re.stateBytes > maxStateBytes {
		re.forgetStates()
	}
	return re.addState(string(re.key))
}

func (re *Regexp) addState(key string) stateID {
	s, id := &state{key: key}, stateID(len(re.states))
	re.states = append(re.states, s)
	re.ids[key] = id
	re.stateBytes += len(key) + 2*len(s.after)
	re.budget.steps += newStateSteps
	return id
}

func (re *Regexp) forgetStates() {
	re.states = make([]*state, firstState)
	re.ids = map[string]stateID{}
	re.stateBytes = 0
	re.addState(string(rune(edge)))
}

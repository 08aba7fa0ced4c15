package command

import (
	"strconv"

	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/resp/scratch"
)

// Logging reports whether effects are recorded. A handler may skip working them
// out if they are not.
func (c *Call) Logging() bool { return c.visit.Keyspace.Mode.Records && !c.visit.Unlogged }

// Log records an effect in place of the command as it was sent, which is otherwise
// logged if it changed a key. A command that depends on the time, on chance or on
// waiting logs what it did in terms that do not. It may log several effects, or
// with no arguments none.
func (c *Call) Log(args ...[]byte) {
	c.logsItself = true
	if len(args) > 0 {
		c.logEffect(c.DB, args...)
	}
}

// LogCommand is Log for arguments that are strings, byte slices, integers and floats.
func (c *Call) LogCommand(args ...any) {
	encoded := make([][]byte, len(args))
	for i, arg := range args {
		switch v := arg.(type) {
		case []byte:
			encoded[i] = v
		case string:
			encoded[i] = []byte(v)
		case int:
			encoded[i] = strconv.AppendInt(nil, int64(v), 10)
		case int64:
			encoded[i] = strconv.AppendInt(nil, v, 10)
		case uint64:
			encoded[i] = strconv.AppendUint(nil, v, 10)
		case float64:
			encoded[i] = resp.AppendFloat(nil, v)
		default:
			panic("command: LogCommand cannot encode an argument")
		}
	}
	c.Log(encoded...)
}

// LogChange logs the command as it was sent and counts it as a change, for one
// that changes the data set but no key.
func (c *Call) LogChange() {
	c.AdjustChanges(1)
	c.Log(c.Args...)
}

// AdjustChanges corrects the count of changes since the last save, which otherwise
// rises by one for each key that the command changes.
func (c *Call) AdjustChanges(by int) { c.visit.Host.Stats.Changes += int64(by) }

func (c *Call) logEffect(db int, args ...[]byte) {
	if c.Logging() {
		c.visit.record(db, args...)
	}
}

func (v *Visit) record(db int, args ...[]byte) {
	if v.Host.Effects.Indexing() {
		v.recordIndexed(db, args)
	} else {
		v.Host.Effects.Append(db, args...)
	}
	v.Logged++
}

// recordIndexed finds the keys in the effect itself, since they need not be those of the running command.
func (v *Visit) recordIndexed(db int, args [][]byte) {
	// A row may find its keys with a function, and passing args to that would move every
	// caller's arguments to the heap, even while nothing is indexed. So it gets a copy.
	copied := v.effect.copyOf(args)
	row, err := v.Keyspace.Table.ResolveOriginal(copied)
	if err != nil {
		v.Host.Effects.AppendUnknown(db, args)
		return
	}
	v.effect.keys = row.Keys.Indexes(v.effect.keys[:0], copied)
	v.Host.Effects.AppendIndexed(db, args, v.effect.keys)
}

// effectScratch is the memory that finding an effect's keys reuses.
type effectScratch struct {
	bytes []byte
	args  [][]byte
	keys  []int
}

// maxKeywordBytes is more than any name, option or count takes, which is all that keys are found by.
const maxKeywordBytes = 64

// copyOf returns the arguments, each cut to maxKeywordBytes. They are valid until the next call.
func (s *effectScratch) copyOf(args [][]byte) [][]byte {
	if cap(s.args)*maxKeywordBytes > scratch.MaxBytes {
		*s = effectScratch{}
	}
	s.bytes, s.args = s.bytes[:0], s.args[:0]
	for _, arg := range args {
		start := len(s.bytes)
		s.bytes = append(s.bytes, arg[:min(len(arg), maxKeywordBytes)]...)
		s.args = append(s.args, s.bytes[start:])
	}
	return s.args
}

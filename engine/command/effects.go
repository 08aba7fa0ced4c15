package command

import (
	"strconv"

	"github.com/darterdb/darter/resp"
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
	v.Host.Effects.Append(db, args...)
	v.Logged++
}

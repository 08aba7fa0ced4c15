package engine

import (
	"strconv"

	"github.com/darterdb/darter/resp"
)

// effectState is what a handler has said of its effects.
type effectState struct {
	explicit bool // the command is not to be logged as it was sent
}

// effectBuffer holds a worker's effects since the last round, as commands.
type effectBuffer struct {
	out    resp.Writer
	chunks []effectChunk
	count  int
	// replayed is how far in its primary's stream the last batch that ran here ends, or 0.
	replayed int64
}

// effectChunk is a run of effects at one place in one database.
type effectChunk struct {
	place Place
	db    int
	end   int
}

// Logging reports whether effects are recorded. A handler may skip working them
// out if they are not.
func (c *Call) Logging() bool { return c.Engine.recordsEffects() && !c.unlogged }

func (e *Engine) recordsEffects() bool { return len(e.logs.all) > 0 && !e.loading }

// Log records an effect in place of the command as it was sent, which is otherwise
// logged if it changed a key. A command that depends on the time, on chance or on
// waiting logs what it did in terms that do not. It may log several effects, or
// with no arguments none.
func (c *Call) Log(args ...[]byte) {
	if c.effects.explicit = true; len(args) > 0 {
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
			panic("engine: LogCommand cannot encode an argument")
		}
	}
	c.Log(encoded...)
}

// LogChange logs the command as it was sent and counts it as a change, for one
// that changes the data set but no key.
func (c *Call) LogChange() {
	c.host.stats.Changes++
	c.Log(c.Args...)
}

// RunUnlogged is Run for a command whose effects are to reach neither the log nor
// any replica, as a script may ask. The expiry of a key that it comes across is the
// server's own effect, and is logged all the same.
func (c *Call) RunUnlogged(cmd *Command, args [][]byte) {
	c.unlogged = true
	defer func() { c.unlogged = false }()
	c.Run(cmd, args)
}

func (c *Call) logEffect(db int, args ...[]byte) {
	if c.Logging() {
		c.appendEffect(db, args...)
	}
}

func (c *Call) appendEffect(db int, args ...[]byte) {
	e := &c.host.effects
	e.out.Command(args...)
	e.count++
	c.logged++
	if n := len(e.chunks); n > 0 && e.chunks[n-1].place == c.place && e.chunks[n-1].db == db {
		e.chunks[n-1].end = e.out.Mark()
	} else {
		e.chunks = append(e.chunks, effectChunk{c.place, db, e.out.Mark()})
	}
}

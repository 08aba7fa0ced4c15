package strs

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// option is a set of the options of SET and GETEX.
type option uint16

const (
	optNX option = 1 << iota
	optXX
	optIfEqual
	optGet
	optKeepTTL
	optPersist
	inSeconds
	inMillis
	atSeconds
	atMillis

	conditions = optNX | optXX | optIfEqual
	times      = inSeconds | inMillis | atSeconds | atMillis
	expiries   = times | optKeepTTL | optPersist
)

var optionNames = [...]string{"nx", "xx", "ifeq", "get", "keepttl", "persist", "ex", "px", "exat", "pxat"}

type options struct {
	given option
	time  int // the argument that holds the time
	old   int // the argument of IFEQ
}

// parseOptions reads the options from an argument on. Times are always allowed.
func parseOptions(c *command.Call, from int, allowed option) (o options, err error) {
	for i := from; i < len(c.Args); i++ {
		var found option
		for bit, name := range optionNames {
			if c.Is(i, name) {
				found = 1 << bit
				break
			}
		}
		// An option may be repeated, but not joined by another of its group.
		for _, group := range [...]option{conditions, expiries} {
			if found&group != 0 && o.given&group&^found != 0 {
				return o, command.ErrSyntax
			}
		}
		if found&times != 0 {
			i++
			o.time = i
		} else if found == optIfEqual {
			i++
			if o.old != 0 {
				return o, command.ErrSyntax
			}
			o.old = i
		}
		o.given |= found
		if found&(allowed|times) == 0 || i == len(c.Args) {
			return o, command.ErrSyntax
		}
	}
	return o, nil
}

// deadline returns the time given, in Unix milliseconds, or 0 if none was.
func (o options) deadline(c *command.Call) (int64, error) {
	if o.given&times == 0 {
		return 0, nil
	}
	n, err := c.Int(o.time)
	if err != nil {
		return 0, err
	}
	unit, base := int64(1), int64(0)
	if o.given&(inSeconds|atSeconds) != 0 {
		unit = 1000
	}
	if o.given&(inSeconds|inMillis) != 0 {
		base = c.Now
	}
	if n <= 0 || n > (math.MaxInt64-base)/unit {
		return 0, resp.Errorf("ERR invalid expire time in '%s' command", c.Command.Name)
	}
	return base + n*unit, nil
}

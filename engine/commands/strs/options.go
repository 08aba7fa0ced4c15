package strs

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// option is a set of the options of SET, and of the commands that share some of them.
type option uint16

const (
	optNX option = 1 << iota
	optXX
	optGet
	optKeepTTL
	optPersist
	inSeconds
	inMillis
	atSeconds
	atMillis
	ifEqual
	ifNotEqual
	ifDigestEqual
	ifDigestNotEqual

	existence   = optNX | optXX
	comparisons = ifEqual | ifNotEqual | ifDigestEqual | ifDigestNotEqual
	times       = inSeconds | inMillis | atSeconds | atMillis
	expiries    = times | optKeepTTL | optPersist
)

var optionNames = [...]string{"nx", "xx", "get", "keepttl", "persist", "ex", "px", "exat", "pxat", "ifeq", "ifne", "ifdeq", "ifdne"}

type options struct {
	given   option
	time    int // the argument that holds the time
	operand int // the argument that holds the value or digest of a comparison
}

// optionAt returns the option that argument i names, or 0.
func optionAt(c *command.Call, i int) option {
	for bit, name := range optionNames {
		if c.Is(i, name) {
			return 1 << bit
		}
	}
	return 0
}

// rivals returns the options that must not come before o. An option may be repeated.
// NX and XX may follow a comparison, since Redis takes that and replicates it as it is.
func (o option) rivals() option {
	switch {
	case o&existence != 0:
		return existence &^ o
	case o&comparisons != 0:
		return (existence | comparisons) &^ o
	case o&expiries != 0:
		return expiries &^ o
	}
	return 0
}

// parseOptions reads the options from an argument on. Times are always allowed.
func parseOptions(c *command.Call, from int, allowed option) (o options, err error) {
	for i := from; i < len(c.Args); i++ {
		found := optionAt(c, i)
		if found&times != 0 {
			i++
			o.time = i
		} else if found&comparisons != 0 {
			i++
			o.operand = i
		}
		if found&(allowed|times) == 0 || o.given&found.rivals() != 0 || i == len(c.Args) {
			return o, command.ErrSyntax
		}
		o.given |= found
	}
	return o, nil
}

// admits reports whether NX and XX allow a write to the key.
func (o options) admits(cell *shard.Cell) bool {
	if cell.Exists() {
		return o.given&optNX == 0
	}
	return o.given&optXX == 0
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

package deadlines

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

const (
	// ErrTooFew is the reply to a list that is shorter than its count.
	ErrTooFew = resp.Error("ERR wrong number of arguments")

	errNegativeTime   = resp.Error("ERR invalid expire time, must be >= 0")
	errManyConditions = resp.Error("ERR Multiple condition flags specified")
)

// Unit says how a command gives or wants a time.
type Unit struct {
	Millis  int64
	FromNow bool
}

// The units.
var (
	Seconds     = Unit{1000, true}
	Millis      = Unit{1, true}
	UnixSeconds = Unit{1000, false}
	UnixMillis  = Unit{1, false}
)

func (u Unit) origin(c *command.Call) int64 {
	if u.FromNow {
		return c.Now
	}
	return 0
}

// Deadline reads argument i as a time, and returns it in Unix milliseconds. That is never 0.
func (u Unit) Deadline(c *command.Call, i int) (int64, error) {
	n, err := c.Int(i)
	switch {
	case err != nil:
		return 0, err
	case n < 0 && !c.Replaying():
		return 0, errNegativeTime
	case n <= (shard.MaxElementDeadline-u.origin(c))/u.Millis:
		return max(max(n, 0)*u.Millis+u.origin(c), 1), nil
	case c.Replaying():
		return shard.MaxElementDeadline, nil // Valkey allows later times than Redis.
	}
	return 0, resp.Errorf("ERR invalid expire time in '%s' command", c.Command.Name)
}

// UnknownArgument returns the error for argument i.
func UnknownArgument(c *command.Call, i int) error {
	return resp.Errorf("ERR unknown argument: %.128s", c.Args[i])
}

// RepeatedList returns the error for a second list of elements.
func (d *Commands) RepeatedList() error {
	return resp.Errorf("ERR %s keyword specified multiple times", d.listKeyword)
}

// MissingList returns the error for a command without a list of elements.
func (d *Commands) MissingList() error { return resp.Errorf("ERR missing %s argument", d.listKeyword) }

// Listed reads a list of elements that is all that follows the key.
func (d *Commands) Listed(c *command.Call) (names [][]byte, err error) {
	// Valkey takes any word there, and passes it on to its replicas.
	if !c.Is(2, d.keyword) && !c.Replaying() {
		return nil, resp.Errorf("ERR Mandatory argument %s is missing or not at the right position", d.listKeyword)
	}
	count, err := c.Int(3)
	if err != nil || count < 1 {
		return nil, resp.Errorf("ERR Number of %s must be a positive integer", d.keyword)
	}
	if count != int64(len(c.Args)-4) {
		return nil, resp.Errorf("ERR The `num%s` parameter must match the number of arguments", d.keyword)
	}
	return c.Args[4:], nil
}

// Condition is a set of things that must hold of an element's present deadline.
type Condition uint8

const (
	ifPermanent Condition = 1 << iota // NX
	ifExpiring                        // XX
	ifLater                           // GT
	ifSooner                          // LT
)

// allows takes a permanent element, whose deadline is 0, to expire later than any other.
func (all Condition) allows(present, next int64) bool {
	if present == 0 {
		return all&(ifExpiring|ifLater) == 0
	}
	return all&ifPermanent == 0 && (all&ifLater == 0 || next > present) && (all&ifSooner == 0 || next < present)
}

// contradictory allows XX with GT or LT, as Valkey does and as EXPIRE does.
func (all Condition) contradictory() bool {
	return all&ifPermanent != 0 && all != ifPermanent || all&(ifLater|ifSooner) == ifLater|ifSooner
}

// conditionAndList reads what follows the time, in any order.
func (d *Commands) conditionAndList(c *command.Call) (condition Condition, names [][]byte, err error) {
	for i := 3; i < len(c.Args); i++ {
		switch {
		case c.Is(i, d.keyword) && names != nil:
			return 0, nil, d.RepeatedList()
		case c.Is(i, d.keyword):
			names, err = d.countedList(c, i)
			if err != nil {
				return 0, nil, err
			}
			i += 1 + len(names)
		case c.Is(i, "nx"):
			condition |= ifPermanent
		case c.Is(i, "xx"):
			condition |= ifExpiring
		case c.Is(i, "gt"):
			condition |= ifLater
		case c.Is(i, "lt"):
			condition |= ifSooner
		default:
			return 0, nil, UnknownArgument(c, i)
		}
	}
	switch {
	case names == nil:
		return 0, nil, d.MissingList()
	case condition.contradictory():
		return 0, nil, errManyConditions
	}
	return condition, names, nil
}

// countedList reads the list whose keyword is argument i.
func (d *Commands) countedList(c *command.Call, i int) ([][]byte, error) {
	if i+2 >= len(c.Args) {
		return nil, resp.Errorf("ERR %s requires at least num%s and one %s argument", d.listKeyword, d.keyword, d.Noun)
	}
	count, err := c.Int(i + 1)
	if err != nil || count < 1 || count > math.MaxInt32 {
		return nil, resp.Errorf("ERR Parameter `num%s%s` should be greater than 0", d.listKeyword[:1], d.keyword[1:])
	}
	if rest := c.Args[i+2:]; count <= int64(len(rest)) {
		return rest[:count], nil
	}
	return nil, ErrTooFew
}

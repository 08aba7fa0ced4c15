package hashes

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/deadlines"
	"github.com/darterdb/darter/resp"
)

const (
	errFieldCount      = resp.Error("ERR invalid number of fields")
	errNoTime          = resp.Error("ERR missing expire time")
	errGetExpiries     = resp.Error("ERR Only one of EX, PX, EXAT, PXAT or PERSIST arguments can be specified")
	errSetExpiries     = resp.Error("ERR Only one of EX, PX, EXAT, PXAT or KEEPTTL arguments can be specified")
	errFieldConditions = resp.Error("ERR Only one of FXX or FNX arguments can be specified")
	errKeyConditions   = resp.Error("ERR Only one of XX or NX arguments can be specified")
)

// presence is a condition on whether something exists.
type presence uint8

const (
	always presence = iota
	ifMissing
	ifPresent
)

// options are the arguments of HGETEX and HSETEX, which may come in any order.
type options struct {
	// list has the fields, and for HSETEX a value after each.
	list [][]byte
	// hasExpiry says that there is a deadline, or else PERSIST or KEEPTTL.
	hasExpiry   bool
	deadline    int64
	key, fields presence
}

func (o *options) read(c *command.Call, sets bool) (err error) {
	for i := 2; i < len(c.Args) && err == nil; i++ {
		switch {
		case c.Is(i, "fields"):
			err = o.readList(c, i, sets)
			i += 1 + len(o.list)
		case c.Is(i, "ex"):
			i++
			err = o.readDeadline(c, i, deadlines.Seconds, sets)
		case c.Is(i, "px"):
			i++
			err = o.readDeadline(c, i, deadlines.Millis, sets)
		case c.Is(i, "exat"):
			i++
			err = o.readDeadline(c, i, deadlines.UnixSeconds, sets)
		case c.Is(i, "pxat"):
			i++
			err = o.readDeadline(c, i, deadlines.UnixMillis, sets)
		case sets && c.Is(i, "keepttl"), !sets && c.Is(i, "persist"):
			err = o.noteExpiry(c, sets)
		case sets && c.Is(i, "fnx"):
			err = o.fields.require(c, ifMissing, errFieldConditions)
		case sets && c.Is(i, "fxx"):
			err = o.fields.require(c, ifPresent, errFieldConditions)
		case sets && c.Is(i, "nx"):
			err = o.key.require(c, ifMissing, errKeyConditions)
		case sets && c.Is(i, "xx"):
			err = o.key.require(c, ifPresent, errKeyConditions)
		default:
			err = deadlines.UnknownArgument(c, i)
		}
	}
	if err == nil && o.list == nil {
		return fieldDeadlines.MissingList()
	}
	return err
}

// readList reads the list whose keyword is argument i.
func (o *options) readList(c *command.Call, i int, withValues bool) error {
	if o.list != nil {
		return fieldDeadlines.RepeatedList()
	}
	if i+2 >= len(c.Args) {
		return deadlines.ErrTooFew
	}
	length, err := c.IntIn(i+1, 1, math.MaxInt32, errFieldCount)
	if err != nil {
		return err
	}
	if withValues {
		length *= 2
	}
	rest := c.Args[i+2:]
	if length > int64(len(rest)) {
		return deadlines.ErrTooFew
	}
	o.list = rest[:length]
	return nil
}

func (o *options) readDeadline(c *command.Call, i int, unit deadlines.Unit, sets bool) (err error) {
	if err := o.noteExpiry(c, sets); err != nil {
		return err
	}
	if i == len(c.Args) {
		return errNoTime
	}
	o.deadline, err = unit.Deadline(c, i)
	return err
}

// noteExpiry lets a replay repeat an option, since Valkey does. So does require.
func (o *options) noteExpiry(c *command.Call, sets bool) error {
	switch {
	case !o.hasExpiry || c.Replaying():
		o.hasExpiry = true
		return nil
	case sets:
		return errSetExpiries
	}
	return errGetExpiries
}

func (p *presence) require(c *command.Call, condition presence, conflict error) error {
	if *p != always && !c.Replaying() {
		return conflict
	}
	*p = condition
	return nil
}

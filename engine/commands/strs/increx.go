package strs

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// increment is the options of INCREX.
type increment struct {
	expiry options
	// The arguments that hold these numbers, or 0.
	byInt, byFloat, lowerBound, upperBound int

	saturates      bool
	onlyIfNoExpiry bool // ENX
}

// counter is an increment and its bounds, in integers or in long doubles.
type counter interface {
	// add writes the reply for a key. It returns the new value, or nil if a bound refuses it.
	add(reply *resp.Writer, cell *shard.Cell, saturates bool) ([]byte, error)
}

func increx(c *command.Call) error {
	var inc increment
	if err := inc.parse(c); err != nil {
		return err
	}
	newCounter, event := newIntCounter, "incrby"
	if inc.byFloat != 0 {
		newCounter, event = newFloatCounter, "incrbyfloat"
	}
	numbers, err := newCounter(c, inc)
	if err != nil {
		return err
	}
	if inc.onlyIfNoExpiry && inc.expiry.given&times == 0 {
		return resp.Error("ERR ENX flag requires an expiration")
	}
	deadline, err := inc.expiry.deadline(c)
	if err != nil {
		return err
	}
	cell, err := c.Edit(c.Args[1], shard.String)
	if err != nil {
		return err
	}
	value, err := numbers.add(c.Reply, cell, inc.saturates)
	if value == nil {
		return err
	}

	expiryEvent := ""
	switch hasExpiry := cell.Deadline() != 0; {
	case inc.expiry.given == optPersist && hasExpiry:
		expiryEvent = "persist"
	case deadline == 0 || inc.onlyIfNoExpiry && hasExpiry:
		deadline = cell.Deadline()
	case c.Expired(deadline):
		remove(c, cell)
		return nil
	default:
		expiryEvent = "expire"
	}
	cell.SetString(value, deadline)
	c.Notify(cell, command.EventString, event)
	if expiryEvent != "" {
		c.Notify(cell, command.EventGeneric, expiryEvent)
	}
	logSet(c, cell.Key(), value, deadline)
	return nil
}

// parse reads the options, none of which may be repeated. A bad increment is named before any later fault.
func (inc *increment) parse(c *command.Call) (err error) {
	for i := 2; i < len(c.Args) && err == nil; i++ {
		hasValue := i+1 < len(c.Args)
		takesIncrement := hasValue && inc.byInt == 0 && inc.byFloat == 0
		expiry := optionAt(c, i)
		switch {
		case c.Is(i, "byint") && takesIncrement:
			i++
			inc.byInt = i
			_, err = intArgument(c, i, "Increment", 0)
		case c.Is(i, "byfloat") && takesIncrement:
			i++
			inc.byFloat = i
			_, err = floatIncrement(c, i)
		case c.Is(i, "lbound") && hasValue && inc.lowerBound == 0:
			i++
			inc.lowerBound = i
		case c.Is(i, "ubound") && hasValue && inc.upperBound == 0:
			i++
			inc.upperBound = i
		case c.Is(i, "saturate") && !inc.saturates:
			inc.saturates = true
		case c.Is(i, "enx") && !inc.onlyIfNoExpiry && inc.expiry.given != optPersist:
			inc.onlyIfNoExpiry = true
		case expiry == optPersist && inc.expiry.given == 0 && !inc.onlyIfNoExpiry:
			inc.expiry.given = expiry
		case expiry&times != 0 && inc.expiry.given == 0 && hasValue:
			i++
			inc.expiry = options{given: expiry, time: i}
		default:
			err = command.ErrSyntax
		}
	}
	return err
}

package zsets

import (
	"math"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func (f *family) algebraCommands() []*command.Row {
	const (
		stores   = command.Write | command.Grows
		inputs   = "numkeys key [key ...]"
		weighted = inputs + " [WEIGHTS weight [weight ...]] [AGGREGATE SUM|MIN|MAX|COUNT]"
	)
	sources := command.Keys{Count: 1}.With(reads)
	targetAndSources := command.Keys{First: 1, Last: 1, Step: 1, Count: 2}.With(overwrites, reads)
	return []*command.Row{
		{Name: "zunion", Arity: -3, Flags: command.ReadOnly, Keys: sources, Run: listing(union, allowWeights),
			Syntax: weighted + " [WITHSCORES]", Summary: "Lists the members that are in any of several sets, with combined scores."},
		{Name: "zinter", Arity: -3, Flags: command.ReadOnly, Keys: sources, Run: listing(intersection, allowWeights),
			Syntax: weighted + " [WITHSCORES]", Summary: "Lists the members that are in all of several sets, with combined scores."},
		{Name: "zdiff", Arity: -3, Flags: command.ReadOnly, Keys: sources, Run: listing(difference, 0),
			Syntax: inputs + " [WITHSCORES]", Summary: "Lists the members of the first set that are in none of the others."},
		{Name: "zintercard", Arity: -3, Flags: command.ReadOnly, Keys: sources, Run: zintercard,
			Syntax: inputs + " [LIMIT limit]", Summary: "Counts the members that are in all of several sets."},
		{Name: "zunionstore", Arity: -4, Flags: stores | command.Expands, Keys: targetAndSources, Run: f.storing(union, allowWeights),
			Event: "zunionstore", Syntax: "destination " + weighted, Summary: "Stores the result of ZUNION."},
		{Name: "zinterstore", Arity: -4, Flags: stores | command.Expands, Keys: targetAndSources, Run: f.storing(intersection, allowWeights),
			Event: "zinterstore", Syntax: "destination " + weighted, Summary: "Stores the result of ZINTER."},
		{Name: "zdiffstore", Arity: -4, Flags: stores | command.Expands, Keys: targetAndSources, Run: f.storing(difference, 0),
			Event: "zdiffstore", Syntax: "destination " + inputs, Summary: "Stores the result of ZDIFF."},
	}
}

// allowed is a set of the options that a command takes.
type allowed uint8

const (
	allowWeights allowed = 1 << iota // and AGGREGATE
	allowScores
	allowLimit
)

// operands are the open inputs of a command, and its options.
type operands struct {
	inputs     []input
	aggregate  func(old, score float64) float64
	counts     bool // every score is taken as 1
	withScores bool
	limit      int64
}

// openOperands reads from the number of keys, which is argument i, on.
func openOperands(c *command.Call, i int, options allowed) (*operands, error) {
	count, err := c.Int(i)
	switch {
	case err != nil:
		return nil, err
	case count < 1:
		return nil, resp.Errorf("ERR at least 1 input key is needed for '%s' command", c.Command.Name)
	case count >= int64(len(c.Args)-i):
		return nil, command.ErrSyntax
	}
	o := &operands{inputs: make([]input, count), aggregate: sum}
	for n := range o.inputs {
		o.inputs[n], err = openInput(c, c.Args[i+1+n])
		if err != nil {
			return nil, err
		}
	}
	for i += 1 + len(o.inputs); i < len(c.Args) && err == nil; {
		i, err = o.parseOption(c, i, options)
	}
	return o, err
}

// parseOption reads the option at argument i, and returns where the next starts.
func (o *operands) parseOption(c *command.Call, i int, options allowed) (next int, err error) {
	switch values := c.Args[i+1:]; {
	case c.Is(i, "weights") && options&allowWeights != 0 && len(values) >= len(o.inputs):
		for n := range o.inputs {
			var ok bool
			o.inputs[n].weight, ok = resp.ParseFloat(values[n])
			if !ok {
				return 0, resp.Error("ERR weight value is not a float")
			}
		}
		return i + 1 + len(o.inputs), nil
	case c.Is(i, "aggregate") && options&allowWeights != 0:
		o.counts = c.Is(i+1, "count")
		o.aggregate, err = parseAggregate(c, i+1)
		return i + 2, err
	case c.Is(i, "withscores") && options&allowScores != 0:
		o.withScores = true
		return i + 1, nil
	case c.Is(i, "limit") && options&allowLimit != 0 && len(values) > 0:
		o.limit, err = c.IntIn(i+1, 0, math.MaxInt64, resp.Error("ERR LIMIT can't be negative"))
		return i + 2, err
	}
	return 0, command.ErrSyntax
}

func parseAggregate(c *command.Call, i int) (func(old, score float64) float64, error) {
	switch {
	case c.Is(i, "sum"), c.Is(i, "count"):
		return sum, nil
	case c.Is(i, "min"):
		return lowest, nil
	case c.Is(i, "max"):
		return highest, nil
	}
	return nil, command.ErrSyntax
}

// operation adds to a result what it makes of its operands.
type operation func(o *operands, result *Result)

func listing(run operation, options allowed) command.Handler {
	return func(c *command.Call) error {
		o, err := openOperands(c, 1, options|allowScores)
		if err != nil {
			return err
		}
		result := NewResult(c)
		run(o, &result)
		l := layoutFor(c.Reply, o.withScores)
		l.begin(c.Reply, result.Len())
		for member, score := range result.All() {
			l.write(c.Reply, member, score)
		}
		return nil
	}
}

func (f *family) storing(run operation, options allowed) command.Handler {
	return func(c *command.Call) error {
		o, err := openOperands(c, 2, options)
		if err != nil {
			return err
		}
		result := NewResult(c)
		run(o, &result)
		if o.counts {
			result.ExpectLog(c)
		}
		err = f.store(c, &result)
		if o.counts {
			LogStored(c, c.Args[1])
		}
		return err
	}
}

func zintercard(c *command.Call) error {
	o, err := openOperands(c, 1, allowLimit)
	if err != nil {
		return err
	}
	var count int64
	for range o.common {
		count++
		if count == o.limit {
			break
		}
	}
	return c.Reply.Int(count)
}

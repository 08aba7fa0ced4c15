package zsets

import "github.com/darterdb/darter/engine/command"

// spanCommands count or remove a range without listing it.
func spanCommands() []*command.Row {
	const fast = command.ReadOnly | command.Fast
	counted, cut := command.FirstKey.With(reads), command.FirstKey.With(removes)
	return []*command.Row{
		{Name: "zcount", Arity: 4, Flags: fast, Keys: counted, Run: byScore.count,
			Syntax: "key min max", Summary: "Counts the members in a range of scores."},
		{Name: "zlexcount", Arity: 4, Flags: fast, Keys: counted, Run: byLex.count,
			Syntax: "key min max", Summary: "Counts the members in a range of names."},
		{Name: "zremrangebyrank", Arity: 4, Flags: command.Write, Keys: cut, Run: byRank.remove, Event: "zremrangebyrank",
			Syntax: "key start stop", Summary: "Removes the members in a range of ranks."},
		{Name: "zremrangebyscore", Arity: 4, Flags: command.Write, Keys: cut, Run: byScore.remove, Event: "zremrangebyscore",
			Syntax: "key min max", Summary: "Removes the members in a range of scores."},
		{Name: "zremrangebylex", Arity: 4, Flags: command.Write, Keys: cut, Run: byLex.remove, Event: "zremrangebylex",
			Syntax: "key min max", Summary: "Removes the members in a range of names."},
	}
}

func (m measure) count(c *command.Call) error {
	b := bounds{measure: m}
	if err := b.parse(c, 2); err != nil {
		return err
	}
	z, err := read(c, 1)
	if err != nil {
		return err
	}
	return c.Reply.Count(b.span(z).Len())
}

func (m measure) remove(c *command.Call) error {
	b := bounds{measure: m}
	if err := b.parse(c, 2); err != nil {
		return err
	}
	z, err := editToShrink(c, c.Args[1])
	if err != nil {
		return err
	}
	span := b.span(z)
	z.RemoveSpan(span)
	return c.Reply.Count(span.Len())
}

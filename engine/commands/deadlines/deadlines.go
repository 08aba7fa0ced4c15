// Package deadlines has the commands that set, read and clear the deadlines of a collection's
// elements: HEXPIRE, HTTL, HPERSIST and their kin, and the same for sets and sorted sets.
// Each type's family adds them to its own rows.
package deadlines

import (
	"strings"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
)

// Type describes the commands for one type of value.
type Type struct {
	Kind shard.Kind
	// Prefix starts the names of the commands and of their events, in lower case.
	Prefix string
	// Noun is what an element is called. Its plural comes before the list of them.
	Noun        string
	Has, Remove func(cell *shard.Cell, name []byte) bool
}

// Commands are those of a type.
type Commands struct {
	Type
	keyword                        string
	expireEvent, persistEvent      string
	expireAt, persist, listKeyword []byte // for effects
}

// For returns the commands of a type.
func For(t Type) *Commands {
	upper := func(text string) []byte { return []byte(strings.ToUpper(text)) }
	return &Commands{
		Type: t, keyword: t.Noun + "s", expireEvent: t.Prefix + "expire", persistEvent: t.Prefix + "persist",
		expireAt: upper(t.Prefix + "pexpireat"), persist: upper(t.Prefix + "persist"), listKeyword: upper(t.Noun + "s"),
	}
}

// Rows returns the nine commands.
func (d *Commands) Rows() []*command.Row {
	list := string(d.listKeyword) + " num" + d.keyword + " " + d.Noun + " [" + d.Noun + " ...]"
	updated := command.FirstKey.With(command.KeyRW | command.KeyUpdate)
	setter := func(name, argument string, unit Unit, summary string) *command.Row {
		return &command.Row{Name: d.Prefix + name, Arity: -6, Flags: command.Write | command.Fast, Keys: updated,
			Run:    func(c *command.Call) error { return d.expire(c, unit) },
			Syntax: "key " + argument + " [NX|XX|GT|LT] " + list, Summary: "Makes " + d.keyword + " expire " + summary + "."}
	}
	getter := func(name string, unit Unit, summary string) *command.Row {
		row := &command.Row{Name: d.Prefix + name, Arity: -5, Flags: command.ReadOnly | command.Fast, Keys: command.FirstKey,
			Run:    func(c *command.Call) error { return d.timeLeft(c, unit) },
			Syntax: "key " + list, Summary: "Returns, for each " + d.Noun + ", " + summary + "."}
		if unit.FromNow {
			row.Tips = command.Nondeterministic
		}
		return row
	}
	return []*command.Row{
		setter("expire", "seconds", Seconds, "after some seconds"),
		setter("pexpire", "milliseconds", Millis, "after some milliseconds"),
		setter("expireat", "unix-time-seconds", UnixSeconds, "at a Unix time in seconds"),
		setter("pexpireat", "unix-time-milliseconds", UnixMillis, "at a Unix time in milliseconds"),
		getter("ttl", Seconds, "the seconds until it expires"),
		getter("pttl", Millis, "the milliseconds until it expires"),
		getter("expiretime", UnixSeconds, "the Unix time in seconds at which it expires"),
		getter("pexpiretime", UnixMillis, "the Unix time in milliseconds at which it expires"),
		{Name: d.Prefix + "persist", Arity: -5, Flags: command.Write | command.Fast, Keys: updated, Run: d.persistListed,
			Syntax: "key " + list, Summary: "Keeps " + d.keyword + " from expiring."},
	}
}

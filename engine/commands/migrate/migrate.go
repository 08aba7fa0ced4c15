// Package migrate has MIGRATE, which moves keys to another server by RESTORE.
//
// The command keeps its keys' shards until the target has answered, so no client
// sees a key in both places or in neither. It waits off the event loop, and the
// other shards go on working.
package migrate

import (
	"cmp"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
)

const (
	// NoScript keeps scripts away from the network.
	flags = command.Write | command.NoScript
	// keysPerTrip bounds the replies that wait unread while requests are written.
	keysPerTrip = 128
)

// Register adds the command.
func Register(e *engine.Engine) {
	const moved = command.KeyRW | command.KeyAccess | command.KeyDelete
	keys := command.Keys{Find: findKeys}.With(moved).Described(
		command.KeySpec{Use: moved, Index: keyArg},
		command.KeySpec{Use: moved | command.KeyIncomplete, Keyword: "KEYS", Index: -2, Last: -1})
	e.Commands.Register(command.Family{Name: "generic", ACL: command.CatKeyspace | command.CatDangerous}, &command.Row{
		Name: "migrate", Arity: -6, Flags: flags, Event: "del", Secret: isSecret, Run: engine.Handle(migrate),
		Keys:    keys,
		Refine:  func([][]byte) command.Traits { return command.Traits{Flags: flags, Long: true} },
		Tips:    command.Nondeterministic,
		Syntax:  `host port key db milliseconds [COPY] [REPLACE] [AUTH password | AUTH2 user password] [KEYS key [key ...]]`,
		Summary: "Moves keys to another server. With KEYS, key is the empty string.",
	})
}

// isSecret covers what follows AUTH and AUTH2.
func isSecret(c *command.Call, i int) bool {
	const firstOption = 6
	isOption := func(at int, name string) bool { return at >= firstOption && c.Is(at, name) }
	return isOption(i-1, "auth") || isOption(i-1, "auth2") || isOption(i-2, "auth2")
}

func migrate(c *engine.Call) error {
	r, err := parse(c)
	if err != nil {
		return err
	}
	var keys [][]byte
	for _, key := range c.Args[r.firstKey:r.endOfKeys] {
		if c.ReadAny(key).Exists() {
			keys = append(keys, key)
		}
	}
	if len(keys) == 0 {
		return c.Reply.Status("NOKEY")
	}
	t, err := connect(c.Engine.Dialer(r.timeout), r)
	if err != nil {
		return err
	}
	defer t.conn.Close()
	for trip := range slices.Chunk(keys, keysPerTrip) {
		if err := transfer(c, r, t, trip); err != nil {
			return cmp.Or(t.refusal, err)
		}
	}
	if t.refusal != nil {
		return t.refusal
	}
	return c.Reply.OK()
}

// transfer deletes each key only once the target has said that it has it.
func transfer(c *engine.Call, r request, t *target, keys [][]byte) error {
	var sent [][]byte
	for _, key := range keys {
		cell := c.EditAny(key)
		if !cell.Exists() {
			continue // it was named twice
		}
		var ttl int64
		if deadline := cell.Deadline(); deadline != 0 {
			ttl = max(deadline-c.Now, 1)
		}
		payload := rdb.Measure(command.Dialect(c.Config()), cell)
		if err := t.restore(key, ttl, &payload, r.replace); err != nil {
			return err
		}
		sent = append(sent, key)
	}
	for _, key := range sent {
		accepted, err := t.receive()
		if err != nil {
			return err
		}
		if accepted && !r.keep && c.EditAny(key).Delete() {
			c.LogCommand("DEL", key)
		}
	}
	return nil
}

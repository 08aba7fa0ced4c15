package receiver

import (
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

// receiver is one server's state. All but its atomics needs every shard held.
type receiver struct {
	engine *engine.Engine
	// startedAt is in Unix milliseconds.
	startedAt int64
	// mayHaveLoadedMarks says that there were marks at the end of a load, or at a change of role.
	mayHaveLoadedMarks bool
	// claims are by session. Their slots never overlap, which bounds them.
	claims map[int64]*claim
	// runs names the latest importers, with the present one last.
	runs []string
	// served is as of the last change of routing.
	served slot.Set

	importing atomic.Bool
	// flushes is the keyspace's count when the marks were last known to be there.
	flushes atomic.Uint64
}

// Register adds the command.
func Register(e *engine.Engine) {
	r := &receiver{engine: e, startedAt: time.Now().UnixMilli(), claims: map[int64]*claim{}}
	const (
		reads  = command.Admin | command.NoScript | command.NoMulti | command.SkipSlowlog
		writes = reads | command.Write
	)
	row := func(name string, arity int, flags command.Flags, run func(*engine.Exclusive) error, syntax, summary string) *command.Row {
		return &command.Row{Name: name, Arity: arity, Flags: flags, Class: command.AllShards, Run: engine.HandleExclusive(run), Syntax: syntax, Summary: summary}
	}
	e.Commands.Register(command.Family{Name: "server"}, &command.Row{
		Name: "import", Arity: -2, Summary: "Is the server's half of darter import, and not for other programs.",
		Subcommands: []*command.Row{
			row("source", 2, reads, r.source, "", "Names the source of an unfinished import, or returns null."),
			row("claim", 5, writes, r.claim, "run source slots", "Takes some slots for this connection, and returns their positions in the source's stream."),
			row("apply", 5, writes, r.apply, "commands position slots", "Runs the source's commands, and records the position of some slots."),
			row("purge", 6, writes, r.purge, "db slots shard cursor", "Deletes some of the keys in claimed slots, and returns where to go on."),
			row("end", 2, writes, r.end, "", "Ends the import of the claimed slots."),
			row("dump", -4, reads, r.dump, "db key [key ...]", "Returns the deadline and payload of each key, even if its time is up."),
			row("digest", -4, reads, r.digest, "db key [key ...]", "Returns the deadline and digest of each key, even if its time is up. For a large value it names the type instead."),
		},
	})
	e.Hook(engine.Hooks{RoleSet: r.roleSet, RoutingSet: r.routingSet, Tick: r.tick})
}

func (r *receiver) roleSet(c *engine.Exclusive) {
	clear(r.claims)
	// A node is promoted before it is given its slots, so any slot's mark counts.
	_, found := anyMark(c, slot.All())
	r.mayHaveLoadedMarks = r.mayHaveLoadedMarks || found
	r.setImporting(c, found)
}

func (r *receiver) routingSet(c *engine.Exclusive) {
	served := servedSlots(c)
	for id, held := range r.claims {
		if !covers(&served, &held.slots) {
			delete(r.claims, id)
		}
	}
	gained := served
	gained.RemoveAll(&r.served)
	r.served = served
	if gained.Len() == 0 {
		return
	}
	_, found := anyMark(c, gained)
	// A group that gave all its slots away during an import has not heard of its end.
	if !found && r.importing.Load() {
		_, found = anyMark(c, served)
	}
	r.setImporting(c, found)
}

// tick notices a flush, which takes the marks with it.
func (r *receiver) tick() {
	if r.importing.Load() && r.flushes.Swap(r.engine.Keyspace.Flushes()) != r.engine.Keyspace.Flushes() {
		r.engine.OnAllShards(func(c *engine.Exclusive) {
			_, found := anyMark(c, slot.All())
			r.setImporting(c, found)
		}, nil)
	}
}

func (r *receiver) setImporting(c *engine.Exclusive, on bool) {
	r.flushes.Store(r.engine.Keyspace.Flushes())
	if r.importing.Swap(on) != on {
		c.SetImportsAll(on)
	}
}

func servedSlots(c *engine.Exclusive) slot.Set {
	if routing := c.Engine.Routing(); routing != nil {
		return routing.Served
	}
	return slot.All()
}

func covers(all, some *slot.Set) bool {
	rest := *some
	rest.RemoveAll(all)
	return rest == slot.Set{}
}

func parseSlots(text []byte) (slots slot.Set, err error) {
	if err := slots.UnmarshalText(text); err != nil {
		return slots, resp.Errorf("ERR %v", err)
	}
	return slots, nil
}

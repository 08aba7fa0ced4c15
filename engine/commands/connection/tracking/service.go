package tracking

import (
	"math"
	"sync/atomic"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// service is all that one engine knows of tracking.
type service struct {
	maxKeys  *config.Int
	overhead *engine.Overhead
	attached session.Attachment[attachment]
	observer command.Observer

	// These change only while all shards are held.
	trackers map[*tracker]struct{}
	prefixes prefixIndex

	shards []shardState
	keys   atomic.Int64 // in all tables together
	bytes  atomic.Int64 // the sum of the shards' counted
}

// shardState belongs to the holder of a shard's token.
type shardState struct {
	table   table
	counted int64 // the table's memory, as of the last look for background work
	// The rest serves the calls that the shard hosts.
	indexes []int
	encoded resp.Writer
	changes changeList
	_       [64]byte // different cores write neighbouring states
}

// attachment holds a session's tracker, which is nil while tracking is off.
type attachment struct{ tracker *tracker }

// Register adds the subcommands of CLIENT, the setting and the lines of INFO.
func Register(e *engine.Engine, family command.Family) {
	s := &service{trackers: map[*tracker]struct{}{}, overhead: &e.Overhead}
	e.Overhead.Count(engine.ForTracking, s.bytes.Load)
	s.observer = command.Observer{End: s.commandEnded, Rejected: s.commandRejected, Changed: s.keyChanged, Flushed: s.flushed}
	s.maxKeys = e.Config.Int(config.Spec{Name: "tracking-table-max-keys", Default: "1000000",
		Help: "The most keys remembered for clients that cache. Past it, some are invalidated early. 0 means no limit."}, 0, math.MaxInt64)
	s.attached = session.NewAttachment(e.Sessions, func(client *session.Session, a *attachment) {
		client.InOrder = false
		if t := a.tracker; t != nil {
			t.stopped.Store(true)
			e.OnAllShards(func(c *engine.Exclusive) { s.remove(c, t) }, nil)
		}
	})
	e.Hook(engine.Hooks{
		Start: func() { s.shards = make([]shardState, e.Shards()) },
		ChoreDue: func(c *engine.Call) bool {
			state := &s.shards[c.Host()]
			s.count(state)
			return s.overfull(&state.table)
		},
		Chore: func(c *engine.Call) { s.shrink(c, &s.shards[c.Host()].table) },
	})
	e.AddInfo("Clients", func(_ *engine.Exclusive, info *engine.Info) { info.Add("tracking_clients", len(s.trackers)) })
	e.AddInfo("Stats", s.info)

	const flags = command.NoScript | command.Loading | command.Stale
	e.Commands.Register(family, &command.Row{Name: "client", Subcommands: []*command.Row{
		{Name: "tracking", Arity: -3, Flags: flags, Class: command.AllShards, Run: engine.HandleExclusive(s.setTracking),
			Syntax:  "<ON | OFF> [REDIRECT id] [PREFIX prefix [PREFIX prefix ...]] [BCAST] [OPTIN] [OPTOUT] [NOLOOP]",
			Summary: "Has this connection told when keys that it may have cached change."},
		{Name: "caching", Arity: 3, Flags: flags, Run: engine.Handle(s.setCaching),
			Syntax: "YES | NO", Summary: "Says whether the keys of the next command are tracked, in OPTIN or OPTOUT mode."},
		{Name: "getredir", Arity: 2, Flags: flags, Run: engine.Handle(getRedirect),
			Summary: "Returns the connection that gets this one's invalidations: 0 for itself, -1 if it does not track."},
		{Name: "trackinginfo", Arity: 2, Flags: flags, Run: engine.Handle(s.describe),
			Summary: "Describes how this connection tracks keys."},
	}})
}

// count brings a shard's part of the total up to date.
func (s *service) count(state *shardState) {
	if held := state.table.heldBytes(); held != state.counted {
		s.bytes.Add(held - state.counted)
		state.counted = held
	}
}

func (s *service) info(_ *engine.Exclusive, info *engine.Info) {
	items := 0
	for i := range s.shards {
		items += s.shards[i].table.items
	}
	info.Add("tracking_total_keys", s.keys.Load())
	info.Add("tracking_total_items", items)
	info.Add("tracking_total_prefixes", len(s.prefixes.groups))
}

// trackerOf returns the tracker of a session, which may be nil, if it has one.
func (s *service) trackerOf(session *session.Session) *tracker {
	if session == nil {
		return nil
	}
	if a := s.attached.Get(session); a != nil {
		return a.tracker
	}
	return nil
}

// configure starts a tracker or changes its options.
func (s *service) configure(c *engine.Exclusive, t *tracker, o options) {
	t.options = o
	t.excepted = t.excepted && o.selective()
	t.broken.Store(false)
	// The "next command" of CLIENT CACHING has no meaning in a batch that is split.
	c.Session().InOrder = o.selective()
	s.trackers[t] = struct{}{}
	c.Engine.Keyspace.Observe(&s.observer, true)
}

// remove ends a tracker.
func (s *service) remove(c *engine.Exclusive, t *tracker) {
	t.stopped.Store(true)
	s.prefixes.remove(t)
	t.session, t.redirect = nil, nil // the tables may hold the tracker for long
	delete(s.trackers, t)
	if len(s.trackers) == 0 {
		s.forgetKeys(c)
		c.Engine.Keyspace.Observe(&s.observer, false)
	}
}

// forgetKeys empties every table.
func (s *service) forgetKeys(*engine.Exclusive) {
	for i := range s.shards {
		s.shards[i].table = table{}
		s.count(&s.shards[i])
	}
	s.keys.Store(0)
}

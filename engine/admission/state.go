package admission

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// State is all that is in force at one time. It is immutable.
type State struct {
	refusals rules // all that have an error
	delays   rules // those that keep batches from being sent
	busy     error
	primary  string // the address of the primary that the server follows, or last followed

	// The rest changes only while all shards are held.
	holds, bans rules // the enforced rules that make commands wait, and those that refuse them
	Role        Role
	// Routing is nil if there are no rules about slots.
	Routing *Routing
	// Loading says that the keys are being rebuilt from a copy.
	Loading bool
	// NeedsLease says that replies from the keys depend on the primary's lease.
	NeedsLease bool
	// Version rises with each change of those. A batch that was held tries again at the next.
	Version uint64
}

// Refuses reports whether any rule refuses anything, so that a planner has to ask.
func (s *State) Refuses() bool { return s.refusals != nil }

// Refusal answers for a command that is being planned.
func (s *State) Refusal(flags command.Flags) error { return s.refusals.refusal(flags) }

// Redirect returns the error that sends a client to the primary with a command of some flags, or nil.
func (s *State) Redirect(asker *Asker, flags command.Flags) error {
	if !asker.FollowsRedirects || s.Role == Primary || s.Routing != nil || s.primary == "" {
		return nil
	}
	if flags&command.Write != 0 || flags&command.ReadOnly != 0 && !asker.ReadOnlyMode {
		return resp.Error("REDIRECT " + s.primary)
	}
	return nil
}

// Busy returns the error for commands while a script holds its shards, or nil.
func (s *State) Busy() error { return s.busy }

// Delays reports whether a batch, whose commands together have some flags, must not be sent yet.
func (s *State) Delays(flags command.Flags) bool { return s.delays.first(flags) != nil }

// DelaysReplays reports the same for a replay.
func (s *State) DelaysReplays() bool {
	for _, rule := range s.delays {
		if rule.HoldsReplays {
			return true
		}
	}
	return false
}

// MayStop reports whether Admit could stop any of a batch's commands, which were planned under a routing.
func (s *State) MayStop(flags command.Flags, planned *Routing) bool {
	return planned != s.Routing || s.holds.first(flags) != nil || s.bans.first(flags) != nil
}

// Admit answers for a command or a transaction that is about to run on its shards.
// Route is called for the answer by its slots, if they were checked against another routing.
func (s *State) Admit(flags command.Flags, planned *Routing, route func() error) error {
	if s.holds.first(flags) != nil {
		return ErrWait
	}
	if planned != s.Routing {
		if answer := route(); answer != nil {
			return answer
		}
	}
	return s.Ban(flags)
}

// Ban returns the error of an enforced rule for a command, or nil.
func (s *State) Ban(flags command.Flags) error { return s.bans.refusal(flags) }

// Expiry returns what becomes of a key that is due. Whatever holds writes back exactly holds expiry back too.
func (s *State) Expiry() shard.ExpiryMode {
	switch {
	case s.Loading:
		return shard.Keep
	case s.holds != nil || s.Role != Primary:
		return shard.Hide
	}
	return shard.Remove
}

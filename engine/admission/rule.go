package admission

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// ErrWait is the answer for a command that has to wait until the state changes.
// A client sees it only within a script, which cannot wait.
const ErrWait = resp.Error("TRYAGAIN The slot is changing its owner")

// IsWait reports whether an answer is ErrWait.
func IsWait(answer error) bool { return answer == ErrWait } //nolint:errorlint // It is never wrapped.

// Writes are the flags of the commands that may have effects.
const Writes = command.Write | command.MayReplicate

// Rule turns some commands away, or has them wait. It is known by its address, so each
// reason needs its own, and it must not change once it has been in force.
type Rule struct {
	// Any applies it to the commands that have any of these flags; 0 applies it to all.
	Any command.Flags
	// Unless spares those that have any of these. It is only for a rule with an error.
	Unless command.Flags
	// Err refuses them. If it is nil, they wait.
	Err error
	// HoldsReplays has a replay wait too.
	HoldsReplays bool
	// Busy says that a script is holding its shards. Sessions then stop waiting for the shards,
	// and answer outside the order.
	Busy bool
}

func (r *Rule) appliesTo(flags command.Flags) bool {
	return (r.Any == 0 || flags&r.Any != 0) && flags&r.Unless == 0
}

// rules is a list that is never changed in place.
type rules []*Rule

// first returns the first rule that applies to a command, or nil.
func (list rules) first(flags command.Flags) *Rule {
	for _, rule := range list {
		if rule.appliesTo(flags) {
			return rule
		}
	}
	return nil
}

// refusal returns the error of the first that applies, or nil.
func (list rules) refusal(flags command.Flags) error {
	if rule := list.first(flags); rule != nil {
		return rule.Err
	}
	return nil
}

// with returns the list with a rule at its end, or without it.
func (list rules) with(rule *Rule, on bool) (next rules) {
	for _, other := range list {
		if other != rule {
			next = append(next, other)
		}
	}
	if on {
		next = append(next, rule)
	}
	return next
}

// Role says who may change the keys.
type Role uint8

// The roles. A replica leaves expiry and eviction to its primary.
const (
	Primary Role = iota
	ReadOnlyReplica
	WritableReplica
)

var readOnly = &Rule{Any: command.Write, Err: resp.Error("READONLY You can't write against a read only replica.")}

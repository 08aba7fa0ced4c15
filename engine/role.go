package engine

import (
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// Role says who may change the keys.
type Role uint8

// The roles. A replica leaves expiry and eviction to its primary.
const (
	Primary Role = iota
	ReadOnlyReplica
	WritableReplica
)

var readOnly = &Refusal{Any: Write, Err: resp.Error("READONLY You can't write against a read only replica.")}

const errDemoted = resp.Error("UNBLOCKED force unblock from blocking operation, instance state changed (master -> replica?)")

// Role returns the server's role. Any goroutine may call it.
func (e *Engine) Role() Role { return Role(e.role.Load()) }

// SetRole changes the role from the caller's place on: a write that was planned before
// and runs after is refused too. The caller must hold all shards.
func (e *Engine) SetRole(role Role) {
	if old := Role(e.role.Swap(uint32(role))); old != role && role != Primary {
		for _, s := range e.Sessions() {
			// In a cluster, those who wait for keys are redirected instead.
			if w := s.waiter.Load(); w != nil && (w.blocked == nil || e.Routing() == nil) {
				s.Unblock(errDemoted)
			}
		}
	}
	e.Refuse(readOnly, role == ReadOnlyReplica)
	e.applyExpiryMode()
}

// mayNotWrite reports whether the role rules out commands with these flags.
func (c *Call) mayNotWrite(flags Flags) bool {
	return flags&Write != 0 && c.Engine.Role() == ReadOnlyReplica && !c.Replaying()
}

// SetLoading says whether the keys are being rebuilt from a copy. Meanwhile no key
// expires, and changes reach no log. The call must hold all shards.
func (c *Call) SetLoading(on bool) {
	c.Engine.loading = on
	c.Engine.applyExpiryMode()
}

func (e *Engine) applyExpiryMode() {
	mode := shard.Remove
	if e.pause.active() || e.Role() != Primary {
		mode = shard.Hide
	}
	if e.loading {
		mode = shard.Keep
	}
	e.expiryInForce = mode
	for _, w := range e.workers {
		w.shard.Expiry = mode
	}
}

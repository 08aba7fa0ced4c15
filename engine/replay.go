package engine

import "github.com/darterdb/darter/shard"

// Replaying reports whether the command comes from a log or a primary. It was
// accepted once already, and may have a form that a client must not use.
func (c *Call) Replaying() bool { return c.host.shard.Expiry == shard.Keep }

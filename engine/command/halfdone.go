package command

import (
	"fmt"
	"log/slog"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/engine/rdb"
)

// A command that fails halfway keeps what it has changed. A replay of it would fail
// too, or stop elsewhere, or succeed. So the AOF and the replicas get the keys as they
// now are, in place of the command.

// settleFailure follows a handler that has returned an error. One that logs its own
// effects has already said how far it came.
func (c *Frame) settleFailure() {
	if !c.logsItself && c.changedAKey() {
		c.logOpenKeys()
	}
}

// settlePanic follows a handler that has panicked, perhaps between a change and its
// Touch. A panic for lack of memory comes before a change, so it alone need not be costly.
func (c *Frame) settlePanic(cause any) {
	outOfMemory := exhaustion(cause) != nil
	if c.keys.editing && (!outOfMemory || c.logsItself || c.changedAKey()) {
		c.logOpenKeys()
	}
}

func (c *Frame) changedAKey() bool {
	return slices.ContainsFunc(c.keys.all[:c.keys.n], (*openKey).Changed)
}

// logOpenKeys logs the whole state of each key that the command may have changed.
func (c *Frame) logOpenKeys() {
	c.logsItself = true
	for _, k := range c.keys.all[:c.keys.n] {
		if k.Changed() || k.Writable() && k.Exists() {
			k.Touch()
			k.Commit() // This removes a collection that was left empty.
			c.logKey(k)
		}
	}
}

func (c *Frame) logKey(k *openKey) {
	if !c.Call().Logging() {
		return
	}
	if k.Exists() {
		payload, err := restorablePayload(k)
		if err == nil {
			deadline := strconv.AppendInt(nil, k.Deadline(), 10)
			c.Call().logEffect(k.db, []byte("RESTORE"), k.Key(), deadline, payload, []byte("REPLACE"), []byte("ABSTTL"))
			return
		}
		// No replica could take such a value, and no snapshot that held it would load.
		slog.Error("deleted a key whose value a failed command had damaged", "in", c.Command.Name, "key", clip(k.Key(), 128), "cause", err)
		k.Delete()
	}
	c.Call().logEffect(k.db, []byte("DEL"), k.Key())
}

// restorablePayload returns a key's value as DUMP does, unless RESTORE would refuse it.
func restorablePayload(k *openKey) (payload []byte, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("it cannot be read: %v", cause)
		}
	}()
	payload = Dump(nil, rdb.Redis, &k.Cell)
	// The check builds the whole value again. It guards against a bug, and is not worth dying for.
	if !headroom.Allows(k.Size()) {
		return payload, nil
	}
	var decoder rdb.Decoder
	defer decoder.Discard()
	return payload, decoder.DecodePayload(payload)
}

package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

const consumerCreated = "xgroup-createconsumer"

// readStream returns the stream at a key, or nil if the key is missing.
func readStream(c *command.Call, key []byte) (*stream.Stream, error) {
	cell, err := c.Read(key, shard.Stream)
	if err != nil {
		return nil, err
	}
	return stream.Of(cell), nil
}

// target is a key that is open for writing.
type target struct {
	call   *command.Call
	cell   *shard.Cell
	stream *stream.Stream // nil if the key is missing
	group  *stream.Group  // nil if none is named, or it is missing
	// detached says that the stream is not yet the cell's: it is new, or a copy of a packed one.
	detached bool
}

func editStream(c *command.Call, key []byte) (target, error) {
	cell, err := c.Edit(key, shard.Stream)
	if err != nil {
		return target{}, err
	}
	s, isCopy := stream.Edit(cell)
	return target{call: c, cell: cell, stream: s, detached: isCopy}, nil
}

// editExistingStream opens the first argument, which must not be missing.
func editExistingStream(c *command.Call) (target, error) {
	t, err := editStream(c, c.Args[1])
	if err == nil && t.stream == nil {
		err = command.ErrNoSuchKey
	}
	return t, err
}

// editGroup opens a stream for the work of a group, which counts as reading the key.
func editGroup(c *command.Call, key, group []byte) (target, error) {
	t, err := editStream(c, key)
	if err != nil {
		return t, err
	}
	c.CountRead(t.cell)
	if t.stream != nil {
		t.group = t.stream.Group(group)
	}
	return t, nil
}

// create gives a missing key a stream, which it keeps once that is touched.
func (t *target) create() {
	t.stream = stream.New()
	t.detached = true
}

// touch notes that the stream has changed.
func (t *target) touch() {
	if t.detached {
		t.cell.SetObject(t.stream)
		t.detached = false
	}
	t.cell.Touch()
}

// touchInternal notes a change that leaves the entries as they are. As in Redis,
// neither WATCH nor a client's cache hears of it.
func (t *target) touchInternal() {
	t.touch()
	t.call.Internal(t.cell)
}

// wakeClaimers has the readers that wait with CLAIM look again, after entries have become due sooner.
func (t *target) wakeClaimers() {
	if t.group.OrderedByTime() {
		t.call.Signal(t.call.DB, t.cell.Key())
	}
}

// consumer returns a consumer that is asking for entries, and creates it if it is new.
func (t *target) consumer(name []byte) *stream.Consumer {
	consumer := t.group.Consumer(name)
	if consumer == nil {
		consumer = t.group.AddConsumer(name, t.call.Now)
		t.call.Notify(t.cell, command.EventStream, consumerCreated)
		t.recordConsumer(consumer)
	}
	consumer.SeenAt = t.call.Now
	return consumer
}

func errNoKeyOrGroup(key, group []byte) error {
	return resp.Errorf("NOGROUP No such key '%s' or consumer group '%s'", key, group)
}

func errNoGroup(key, group []byte) error {
	return resp.Errorf("NOGROUP No such consumer group '%s' for key name '%s'", group, key)
}

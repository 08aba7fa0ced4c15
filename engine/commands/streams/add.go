package streams

import (
	"bytes"
	"errors"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

const errNotNewer = resp.Error("ERR The ID specified in XADD is equal or smaller than the target stream top item")

// newID is the ID that XADD is asked for: "*", "ms-*" or a whole one.
type newID struct {
	stream.ID
	autoMs, autoSeq bool
}

// parseNewID reads any form but "*".
func parseNewID(text []byte) (newID, error) {
	ms, autoSeq := bytes.CutSuffix(text, []byte("-*"))
	if autoSeq && bytes.IndexByte(ms, '-') >= 0 {
		return newID{}, errID
	}
	id, err := parseID(ms)
	return newID{ID: id, autoSeq: autoSeq}, err
}

// after fills in the open parts for a stream with the given last ID. The stream
// checks that the result is greater.
func (n newID) after(last stream.ID, now int64) stream.ID {
	id := n.ID
	if n.autoMs {
		id.Ms = uint64(now)
		if id.Ms <= last.Ms {
			id, _ = last.Next()
		}
	} else if n.autoSeq && id.Ms == last.Ms {
		id.Seq = last.Seq + 1
	}
	return id
}

type addRequest struct {
	trimOptions
	idempotence
	id       newID
	fields   [][]byte
	noCreate bool
}

func (x *commands) parseAdd(c *command.Call, r *addRequest) error {
	for i := 2; i < len(c.Args); {
		if string(c.Args[i]) == "*" {
			r.id = newID{autoMs: true, autoSeq: true}
			r.fields = c.Args[i+1:]
			break
		}
		used, err := r.trimOptions.parse(c, i)
		if used == 0 && err == nil {
			used, err = r.idempotence.parse(c, i)
		}
		if err != nil {
			return err
		}
		if used == 0 && c.Is(i, "nomkstream") {
			r.noCreate, used = true, 1
		}
		if used == 0 {
			r.id, err = parseNewID(c.Args[i])
			if err != nil {
				return err
			}
			if r.producer != nil && !c.Replaying() {
				return resp.Error("ERR syntax error, IDMP/IDMPAUTO can be used only with auto-generated IDs")
			}
			r.fields = c.Args[i+1:]
			break
		}
		i += used
	}
	switch err := r.finish(c, x.nodeEntries.Get()); {
	case err != nil:
		return err
	case len(r.fields) == 0 || len(r.fields)%2 != 0:
		return command.ArityError(c.Command)
	case !r.id.autoSeq && r.id.IsZero():
		return resp.Error("ERR The ID specified in XADD must be greater than 0-0")
	}
	if r.producer != nil && r.message == nil {
		r.message = nameOfContent(r.fields)
	}
	return nil
}

func (x *commands) xadd(c *command.Call) error {
	var r addRequest
	if err := x.parseAdd(c, &r); err != nil {
		return err
	}
	if r.producer != nil {
		if err := c.MayUse(shard.StreamProducers); err != nil {
			return err
		}
	}
	t, err := editStream(c, c.Args[1])
	if err != nil {
		return err
	}
	if t.stream == nil && r.noCreate {
		return c.Reply.Null()
	}
	if r.producer != nil && r.answerDuplicate(&t) {
		return nil
	}
	if t.stream == nil {
		t.create()
	}
	last := t.stream.History().LastID
	if last == stream.MaxID {
		return resp.Error("ERR The stream has exhausted the last possible ID, unable to add more items")
	}
	id := r.id.after(last, c.Now)
	limits := stream.Limits{NodeEntries: int(x.nodeEntries.Get()), NodeBytes: int(x.nodeBytes.Get())}
	if err := t.stream.Add(id, r.fields, limits); errors.Is(err, stream.ErrOrder) {
		return errNotNewer
	} else if err != nil {
		return resp.Error("ERR Elements are too large to be stored")
	}
	t.touch()
	c.Notify(t.cell, command.EventStream, "xadd")

	if x.finishAdd(&t, &r, id) {
		c.Notify(t.cell, command.EventStream, "xtrim")
	}
	writeID(c.Reply, id)
	return nil
}

// finishAdd logs a new entry, remembers its message and trims. A plain XADD stays one effect.
func (x *commands) finishAdd(t *target, r *addRequest, id stream.ID) (trimmed bool) {
	plain := r.producer == nil && r.references == stream.KeepReferences
	trimmed = plain && r.given && t.stream.Trim(r.Trim) > 0
	if t.call.Logging() {
		x.scratch[t.call.Host()].log(t, id, r.fields, trimmed)
	}
	if plain {
		return trimmed
	}
	if r.producer != nil {
		x.remember(t, r.idempotence, id)
	}
	return r.given && t.trim(&r.trimOptions) > 0
}

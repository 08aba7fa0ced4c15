package streams

import (
	"cmp"
	"encoding/binary"
	"math/bits"

	"github.com/zeebo/xxh3"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

// expiryStepsPerMessage has expiry keep pace with producers, however busy the shard is.
const expiryStepsPerMessage = 3

// idempotence is XADD's option IDMP or IDMPAUTO.
type idempotence struct {
	producer []byte // nil without the option
	message  []byte // nil for IDMPAUTO, until the fields are known
}

// parse reads the option at argument i, and returns how many arguments it has: none if it is another.
func (o *idempotence) parse(c *command.Call, i int) (used int, err error) {
	var option string
	switch {
	case c.Is(i, "idmpauto") && i+1 < len(c.Args):
		option, used = "IDMPAUTO", 2
	case c.Is(i, "idmp") && i+2 < len(c.Args):
		option, used = "IDMP", 3
		o.message = c.Args[i+2]
	default:
		return 0, nil
	}
	switch {
	case o.producer != nil:
		return 0, resp.Error("ERR syntax error, IDMP/IDMPAUTO specified multiple times")
	case len(c.Args[i+1]) == 0:
		return 0, resp.Errorf("ERR syntax error, %s requires a non-empty producer ID", option)
	case len(c.Args[i+used-1]) == 0:
		return 0, resp.Error("ERR syntax error, IDMP requires a non-empty idempotent ID")
	}
	o.producer = c.Args[i+1]
	return used, nil
}

// nameOfContent names a message by its fields, in any order. The name is saved and
// replicated, so it has to be the very one that Redis gives.
func nameOfContent(fields [][]byte) []byte {
	var sum, xor xxh3.Uint128
	pair := make([]byte, 0, 256)
	for i := 0; i < len(fields); i += 2 {
		name, value := fields[i], fields[i+1]
		pair = binary.LittleEndian.AppendUint64(append(pair[:0], name...), uint64(len(name)))
		pair = append(pair, value...)
		hash := xxh3.Hash128(pair)
		sum = xxh3.Uint128{Hi: sum.Hi + hash.Hi, Lo: sum.Lo + hash.Lo}
		xor = xxh3.Uint128{Hi: xor.Hi ^ hash.Hi, Lo: xor.Lo ^ hash.Lo}
	}
	name := binary.LittleEndian.AppendUint64(make([]byte, 0, 16), sum.Lo^bits.RotateLeft64(xor.Hi, 1))
	return binary.LittleEndian.AppendUint64(name, sum.Hi^bits.RotateLeft64(xor.Lo, 1))
}

// answerDuplicate replies with the entry that the message became before, and reports whether there is one.
//
// A replay is not judged again, since windows end by each server's clock. One with
// an ID was added, and one with "*" is how Redis logs a duplicate.
func (r *addRequest) answerDuplicate(t *target) bool {
	c := t.call
	if !r.id.autoMs {
		return false
	}
	var id stream.ID
	duplicate := c.Replaying()
	if t.stream != nil && t.stream.Producers() != nil {
		producers := t.stream.Producers()
		var found bool
		id, found = producers.Find(r.producer, r.message, c.Now)
		duplicate = duplicate || found
		if duplicate {
			producers.Duplicates++
		}
	}
	if duplicate {
		writeID(c.Reply, id)
	}
	return duplicate
}

func (x *commands) defaultWindow() stream.Window {
	return stream.Window{Seconds: x.windowSeconds.Get(), Messages: x.windowMessages.Get()}
}

// producers returns those of a stream, which takes the server's window if it has none worth saving.
// A copy of such a stream may have none at all, so the window is logged again.
func (x *commands) producers(t *target) *stream.Producers {
	if !t.stream.Producers().InUse() {
		x.setWindow(t, x.defaultWindow())
	}
	return t.stream.Producers()
}

// setWindow logs both parts of the window, since a replica may have other defaults.
func (x *commands) setWindow(t *target, window stream.Window) {
	t.stream.SetWindow(window)
	t.stream.Producers().Pinned = x.defaultWindow() != stream.DefaultWindow
	t.touch()
	t.call.LogCommand("XCFGSET", t.cell.Key(), "IDMP-DURATION", window.Seconds, "IDMP-MAXSIZE", window.Messages)
}

// remember records that a message became an entry, which must still be in the stream.
func (x *commands) remember(t *target, message idempotence, id stream.ID) {
	producers := x.producers(t)
	producers.Expire(t.call.Now, expiryStepsPerMessage)
	producers.Record(message.producer, message.message, id)
	if t.call.Logging() {
		var text [stream.MaxIDText]byte
		t.call.Log([]byte("XIDMPRECORD"), t.cell.Key(), message.producer, message.message, id.Append(text[:0]))
	}
}

func (x *commands) xidmprecord(c *command.Call) error {
	if err := c.MayUse(shard.StreamProducers); err != nil {
		return err
	}
	message := idempotence{producer: c.Args[2], message: c.Args[3]}
	id, err := parseID(c.Args[4])
	switch {
	case err != nil:
		return err
	case len(message.producer) == 0:
		return resp.Error("ERR producer ID must be non-empty")
	case len(message.message) == 0:
		return resp.Error("ERR idempotent ID must be non-empty")
	}
	t, err := editExistingStream(c)
	if err != nil {
		return err
	}
	if _, found := t.stream.Get(id); !found {
		return resp.Error("ERR No such message in stream")
	}
	if producers := t.stream.Producers(); producers != nil {
		// A replay that disagrees comes from a server where the earlier message had expired.
		switch earlier, found := producers.Find(message.producer, message.message, c.Now); {
		case found && earlier == id:
			return c.Reply.OK()
		case found && !c.Replaying():
			return resp.Error("ERR IID already exists for this producer with a different stream ID")
		}
	}
	x.remember(&t, message, id)
	t.touchInternal()
	return c.Reply.OK()
}

// parseWindowPart reads the option of XCFGSET at argument i into a part that is still 0.
func parseWindowPart(c *command.Call, i int, part *int64, option string, most int64, unit string) (err error) {
	if *part != 0 {
		return resp.Errorf("ERR %s specified multiple times", option)
	}
	*part, err = c.Int(i + 1)
	if err == nil && (*part < 1 || *part > most) {
		err = resp.Errorf("ERR %s must be between 1 and %d %s", option, most, unit)
	}
	return err
}

// parseWindow leaves a part that is not given at 0.
func parseWindow(c *command.Call) (w stream.Window, err error) {
	for i := 2; i < len(c.Args) && err == nil; i += 2 {
		switch hasValue := i+1 < len(c.Args); {
		case hasValue && c.Is(i, "idmp-duration"):
			err = parseWindowPart(c, i, &w.Seconds, "IDMP-DURATION", stream.MaxWindow.Seconds, "seconds")
		case hasValue && c.Is(i, "idmp-maxsize"):
			err = parseWindowPart(c, i, &w.Messages, "IDMP-MAXSIZE", stream.MaxWindow.Messages, "entries")
		default:
			err = command.ErrSyntax
		}
	}
	if err == nil && w == (stream.Window{}) {
		err = resp.Error("ERR At least one parameter must be specified")
	}
	return w, err
}

func (x *commands) xcfgset(c *command.Call) error {
	if err := c.MayUse(shard.StreamProducers); err != nil {
		return err
	}
	t, err := editExistingStream(c)
	if err != nil {
		return err
	}
	given, err := parseWindow(c)
	if err != nil {
		return err
	}
	old := x.defaultWindow()
	if producers := t.stream.Producers(); producers.InUse() {
		old = producers.Window()
	}
	x.setWindow(&t, stream.Window{Seconds: cmp.Or(given.Seconds, old.Seconds), Messages: cmp.Or(given.Messages, old.Messages)})
	t.touchInternal()
	return c.Reply.OK()
}

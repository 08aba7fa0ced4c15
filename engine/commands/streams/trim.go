package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/stream"
)

// Unless it is given a LIMIT, approximate trimming stops after about limitNodes nodes.
const (
	limitNodes      = 100
	limitIfUnsized  = 10_000
	maxDefaultLimit = 1_000_000
)

const minRemovedToShrink = 8

// trimOptions are the options that XADD and XTRIM share.
type trimOptions struct {
	stream.Trim
	referenceOption
	given, hasLimit bool
}

// parse reads the option at argument i, and returns how many arguments it has:
// none if it is not about trimming.
func (o *trimOptions) parse(c *command.Call, i int) (used int, err error) {
	switch {
	case o.parseReferences(c, i):
		return 1, nil
	case i+1 == len(c.Args):
		return 0, nil
	case c.Is(i, "maxlen"), c.Is(i, "minid"):
		return o.parseThreshold(c, i)
	case c.Is(i, "limit"):
		o.hasLimit = true
		o.Limit, err = nonNegative(c, i+1, resp.Error("ERR The LIMIT argument must be >= 0."))
		return 2, err
	}
	return 0, nil
}

func (o *trimOptions) parseThreshold(c *command.Call, i int) (used int, err error) {
	if o.given {
		return 0, resp.Error("ERR syntax error, MAXLEN and MINID options at the same time are not compatible")
	}
	o.given = true
	o.ByID = c.Is(i, "minid")
	used = 2
	if i+2 < len(c.Args) && (c.Is(i+1, "~") || c.Is(i+1, "=")) {
		o.Approximate, used = c.Is(i+1, "~"), 3
	}
	if threshold := i + used - 1; o.ByID {
		o.MinID, err = parseID(c.Args[threshold])
	} else {
		o.MaxLen, err = nonNegative(c, threshold, resp.Error("ERR The MAXLEN argument must be >= 0."))
	}
	return used, err
}

// finish checks the options together, and settles the limit.
func (o *trimOptions) finish(c *command.Call, nodeEntries int64) error {
	switch {
	case !o.given && o.Limit != 0:
		return resp.Error("ERR syntax error, LIMIT cannot be used without specifying a trimming strategy")
	case c.Replaying():
		// Redis propagates approximate trimming as exact, and leaves its LIMIT in.
		o.Limit = 0
	case o.hasLimit && !o.Approximate:
		return resp.Error("ERR syntax error, LIMIT cannot be used without the special ~ option")
	case o.hasLimit || !o.Approximate:
	case nodeEntries == 0:
		o.Limit = limitIfUnsized
	default:
		o.Limit = min(nodeEntries, maxDefaultLimit/limitNodes) * limitNodes
	}
	return nil
}

func nonNegative(c *command.Call, i int, negative error) (int64, error) {
	n, err := c.Int(i)
	if n < 0 && err == nil {
		err = negative
	}
	return n, err
}

func (x *commands) xtrim(c *command.Call) error {
	var options trimOptions
	for i := 2; i < len(c.Args); {
		used, err := options.parse(c, i)
		if err != nil {
			return err
		}
		if used == 0 {
			return command.ErrSyntax
		}
		i += used
	}
	if !options.given && options.Limit == 0 {
		return resp.Error("ERR syntax error, XTRIM must be called with a trimming strategy")
	}
	if err := options.finish(c, x.nodeEntries.Get()); err != nil {
		return err
	}
	t, err := editStream(c, c.Args[1])
	if err != nil {
		return err
	}
	if t.stream == nil {
		return c.Reply.Int(0)
	}
	removed := t.trim(&options)
	// A stream that is trimmed a little after each XADD would be packed and unpacked for nothing.
	if removed >= max(t.stream.Len()/4, minRemovedToShrink) {
		t.stream.Shrink(t.cell)
	}
	return c.Reply.Count(removed)
}

// trim removes entries, logs that, and returns how many went.
func (t *target) trim(o *trimOptions) (removed int) {
	var last stream.ID
	var gone []stream.ID
	// A node of an older release knows no ACKED, and can only be told of each entry.
	listsEntries := o.references == stream.OnlyAcknowledged && t.call.MayUse(shard.AllFeatures) != nil
	if o.references == stream.KeepReferences {
		removed = t.stream.Trim(o.Trim)
	} else {
		removed = t.stream.TrimEach(o.Trim, o.references, func(id stream.ID) {
			last = id
			if listsEntries {
				gone = append(gone, id)
			}
			if o.references == stream.DropReferences {
				t.ackEverywhere(id)
			}
		})
	}
	if removed == 0 {
		return 0
	}
	t.touch()
	if listsEntries && t.hasEntryBefore(last) {
		t.recordAsDeleted(gone)
	} else {
		t.logTrim(last)
	}
	return removed
}

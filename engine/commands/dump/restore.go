package dump

import (
	"errors"
	"math"
	"slices"
	"strconv"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/arena"
)

// overhangBytes is how far past proto-max-bulk-len a field of BITFIELD may end.
const overhangBytes = 8

type restoreOptions struct {
	replace, absolute      bool
	idleSeconds, frequency int64
}

func readOptions(c *command.Call) (o restoreOptions, err error) {
	o.idleSeconds, o.frequency = rdb.Unset, rdb.Unset
	for i := 4; i < len(c.Args) && err == nil; i++ {
		switch hasValue := i+1 < len(c.Args); {
		case c.Is(i, "replace"):
			o.replace = true
		case c.Is(i, "absttl"):
			o.absolute = true
		case c.Is(i, "idletime") && hasValue && o.frequency == rdb.Unset:
			i++
			o.idleSeconds, err = readUpTo(c, i, math.MaxInt64, "ERR Invalid IDLETIME value, must be >= 0")
		case c.Is(i, "freq") && hasValue && o.idleSeconds == rdb.Unset:
			i++
			o.frequency, err = readUpTo(c, i, math.MaxUint8, "ERR Invalid FREQ value, must be >= 0 and <= 255")
		default:
			err = command.ErrSyntax
		}
	}
	return o, err
}

func readUpTo(c *command.Call, i int, most int64, outOfRange resp.Error) (int64, error) {
	n, err := c.Int(i)
	if err == nil && (n < 0 || n > most) {
		err = outOfRange
	}
	return n, err
}

func restore(c *command.Call) error { return restoreKey(c, false) }

func restoreKey(c *command.Call, asking bool) error {
	o, err := readOptions(c)
	if err != nil {
		return err
	}
	key := c.Args[1]
	cell := c.EditAny(key)
	if cell.Exists() && !o.replace {
		return resp.Error("BUSYKEY Target key name already exists.")
	}
	deadline, err := readUpTo(c, 2, math.MaxInt64, "ERR Invalid TTL value, must be >= 0")
	if err != nil {
		return err
	}
	decoder := rdb.Decoder{Limits: command.DecoderLimits(c.Config())}
	decoder.Limits.StringBytes = min(c.MaxBulkBytes(), math.MaxInt64-overhangBytes) + overhangBytes
	decoder.Limits.Meter = c.Meter()
	defer decoder.Discard()
	if err := decoder.DecodePayload(c.Args[3]); err != nil {
		return payloadError(err)
	}
	if err := c.MayUse(decoder.Features()); err != nil {
		return err
	}
	relative := deadline != 0 && !o.absolute
	if relative {
		if deadline > math.MaxInt64-c.Now {
			return resp.Error("ERR invalid expire time in 'restore' command")
		}
		deadline += c.Now
	}
	if deadline != 0 && c.Expired(deadline) {
		if cell.Delete() {
			c.LogCommand("DEL", key)
		}
		return c.Reply.OK()
	}
	defer c.Meter().Claim(decoder.StoreBytes() + c.EffectMemory(len(c.Args[3]))).Release()
	if cell.Exists() {
		c.Notify(cell, command.EventNew, "new")
		c.Notify(cell, command.EventGeneric, "restore")
	}
	old := command.KindOf(cell)
	decoder.Store(cell, deadline)
	c.NotifyOverwrite(cell, old)
	rdb.SetUsage(cell, o.idleSeconds, o.frequency)
	// A payload has the version of its writer, which older replicas may refuse though they could hold the value.
	newer := rdb.FormatOf(c.Args[3]) > rdb.Version
	if (relative || newer || asking) && c.Logging() {
		effect := slices.Clone(c.Args)
		effect[0] = []byte("RESTORE")
		if relative {
			effect = append(effect, []byte("ABSTTL"))
			effect[2] = strconv.AppendInt(nil, deadline, 10)
		}
		if newer {
			effect[3] = command.Dump(nil, command.Dialect(c.Config()), cell)
		}
		c.Log(effect...)
	}
	return c.Reply.OK()
}

// restoreAsking is logged as RESTORE, which every replica knows. It has no more to do, since no client is told to ASK.
func restoreAsking(c *command.Call) error { return restoreKey(c, true) }

func payloadError(err error) error {
	if errors.Is(err, rdb.ErrFooter) {
		return err
	}
	if exhausted, ok := errors.AsType[*arena.Exhausted](err); ok {
		return resp.Error("OOM " + exhausted.Error())
	}
	if errors.As(err, new(rdb.UnsupportedError)) {
		return resp.Errorf("ERR Bad data format: %v", err)
	}
	return resp.Error("ERR Bad data format")
}

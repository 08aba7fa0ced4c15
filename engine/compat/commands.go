package compat

import (
	"bytes"
	"slices"

	"github.com/darterdb/darter/engine/rdb"
)

// known says who knows a command or an option.
type known struct {
	// redis is the first RDB version all of whose releases of Redis know it, or 0 if none does.
	redis  rdb.Format
	valkey bool
}

var (
	everywhere     = known{rdb.Version, true}
	redis74Valkey9 = known{12, true}
	redis86Valkey9 = known{13, true}
	redis86        = known{redis: 13}
	redis88        = known{redis: 14}
	onlyValkey     = known{valkey: true}
	onlyDarter     = known{}
)

func (k known) to(r Replica) bool {
	if r.Format.Dialect() == rdb.Valkey {
		return k.valkey
	}
	return k.redis != 0 && k.redis <= r.Format
}

// newCommands has the writes that Redis 7.2 lacks.
var newCommands = map[string]known{
	"hexpire": redis74Valkey9, "hpexpire": redis74Valkey9, "hexpireat": redis74Valkey9, "hpexpireat": redis74Valkey9, "hpersist": redis74Valkey9,
	"hsetex": redis86Valkey9, "hgetex": redis86Valkey9, "hgetdel": redis86Valkey9, "msetex": redis86Valkey9,

	"delex": redis86, "trimslots": redis86, "xackdel": redis86, "xdelex": redis86, "xcfgset": redis86,
	"increx": redis88, "xnack": redis88, "xidmprecord": redis88,
	"arset": redis88, "armset": redis88, "arinsert": redis88, "arring": redis88, "arseek": redis88, "ardel": redis88, "ardelrange": redis88,

	"delifeq": onlyValkey, "cluster": onlyValkey,

	"sexpire": onlyDarter, "spexpire": onlyDarter, "sexpireat": onlyDarter, "spexpireat": onlyDarter, "spersist": onlyDarter,
	"zexpire": onlyDarter, "zpexpire": onlyDarter, "zexpireat": onlyDarter, "zpexpireat": onlyDarter, "zpersist": onlyDarter,
}

// newOptions has the writes whose options differ between servers. Each function finds the newest one in a call.
var newOptions = map[string]func(args [][]byte) known{
	"set": setOptions, "bitop": bitopOptions, "xadd": streamOptions, "xtrim": streamOptions,
	"zunionstore": aggregateOptions, "zinterstore": aggregateOptions, "geosearchstore": geoOptions,
	"hsetex": hsetexOptions,
}

func from(args [][]byte, first int) [][]byte { return args[min(first, len(args)):] }

func isAny(arg []byte, words ...string) bool {
	return slices.ContainsFunc(words, func(word string) bool { return is(arg, word) })
}

func setOptions(args [][]byte) known {
	for _, arg := range from(args, 3) {
		if is(arg, "ifeq") {
			return redis86Valkey9
		} else if isAny(arg, "ifne", "ifdeq", "ifdne") {
			return redis86
		}
	}
	return everywhere
}

func bitopOptions(args [][]byte) known {
	if len(args) > 1 && !isAny(args[1], "and", "or", "xor", "not") {
		return redis86
	}
	return everywhere
}

// streamOptions stops at an entry's ID, since any word may follow as a field.
func streamOptions(args [][]byte) known {
	for rest := from(args, 2); len(rest) > 0; rest = rest[1:] {
		switch arg := rest[0]; {
		case isAny(arg, "keepref", "delref", "acked", "idmp", "idmpauto"):
			return redis86
		case isAny(arg, "maxlen", "minid", "limit") && len(rest) > 2 && isAny(rest[1], "=", "~"):
			rest = rest[2:]
		case isAny(arg, "maxlen", "minid", "limit") && len(rest) > 1:
			rest = rest[1:]
		case !is(arg, "nomkstream"):
			return everywhere
		}
	}
	return everywhere
}

func aggregateOptions(args [][]byte) known {
	for i := 4; i+1 < len(args); i++ {
		if is(args[i], "aggregate") && is(args[i+1], "count") {
			return redis88
		}
	}
	return everywhere
}

// geoOptions stops at a centre, which a search by polygon lacks, and whose member may be any word.
func geoOptions(args [][]byte) known {
	for _, arg := range from(args, 3) {
		if is(arg, "bypolygon") {
			return onlyValkey
		} else if isAny(arg, "frommember", "fromlonlat") {
			break
		}
	}
	return everywhere
}

func hsetexOptions(args [][]byte) known {
	for _, arg := range from(args, 2) {
		if isAny(arg, "nx", "xx") {
			return onlyValkey
		} else if is(arg, "fields") {
			break
		}
	}
	return everywhere
}

// Takes reports whether the replica can apply a command.
func (r Replica) Takes(args [][]byte) bool {
	var space [24]byte
	if r.Darter || len(args) == 0 || len(args[0]) > len(space) {
		return true
	}
	name := space[:0]
	for _, letter := range args[0] {
		name = append(name, letter|0x20)
	}
	if who, isNew := newCommands[string(name)]; isNew && !who.to(r) {
		return false
	}
	if newest := newOptions[string(name)]; newest != nil {
		return newest(args).to(r)
	}
	if bytes.HasPrefix(name, []byte("restore")) && len(args) > 3 {
		return r.takesPayload(args[3])
	}
	if string(name) == "function" && len(args) > 2 && is(args[1], "restore") {
		return r.takesPayload(args[2])
	}
	return true
}

func (r Replica) takesPayload(payload []byte) bool {
	format := rdb.FormatOf(payload)
	reads := format <= Classic.Format || format.Dialect() == r.Format.Dialect() && format <= r.Format
	return reads && !rdb.HasAdditions(payload)
}

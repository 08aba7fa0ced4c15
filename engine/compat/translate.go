package compat

import (
	"bytes"
	"slices"

	"github.com/darterdb/darter/engine/rdb"
)

func is(arg []byte, word string) bool { return bytes.EqualFold(arg, []byte(word)) }

// Translate returns darter's form of a command from an AOF or a primary. That is the command itself, except for those
// that the nodes of a Valkey cluster log, or the release candidates of Redis 7.0. It is nil for one that changes no key.
func Translate(args [][]byte) [][]byte {
	switch {
	case len(args) < 3:
		return args
	case len(args[0]) == len("cluster") && is(args[0], "cluster"):
		return translateCluster(args)
	case len(args[0]) == len("function") && is(args[0], "function"):
		return translateFunction(args)
	}
	return args
}

func translateCluster(args [][]byte) [][]byte {
	switch {
	case is(args[1], "flushslot"):
		return [][]byte{[]byte("TRIMSLOTS"), []byte("RANGES"), []byte("1"), args[2], args[2]}
	case is(args[1], "syncslots"):
		// It marks the start or the end of an import. The keys come and go by commands of their own.
		return nil
	}
	return args
}

func translateFunction(args [][]byte) [][]byte {
	switch {
	case is(args[1], "restore"):
		args = slices.Clone(args)
		args[2] = rdb.UpgradeLibraries(args[2])
	case is(args[1], "load") && len(args) >= 5 && is(args[2], "lua"):
		// The form was LOAD engine name [REPLACE] [DESCRIPTION text] code. Only a load that succeeded is logged.
		source := rdb.DraftSource(string(args[2]), string(args[3]), string(args[len(args)-1]))
		return [][]byte{args[0], args[1], []byte("REPLACE"), []byte(source)}
	}
	return args
}

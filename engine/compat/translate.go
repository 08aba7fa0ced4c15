package compat

import "bytes"

func is(arg []byte, word string) bool { return bytes.EqualFold(arg, []byte(word)) }

// Translate returns darter's form of a command from an AOF or a primary. That is the command
// itself, except for those that the nodes of a Valkey cluster log. It is nil for one that changes no key.
func Translate(args [][]byte) [][]byte {
	if len(args) < 3 || len(args[0]) != len("cluster") || !is(args[0], "cluster") {
		return args
	}
	switch {
	case is(args[1], "flushslot"):
		return [][]byte{[]byte("TRIMSLOTS"), []byte("RANGES"), []byte("1"), args[2], args[2]}
	case is(args[1], "syncslots"):
		// It marks the start or the end of an import. The keys come and go by commands of their own.
		return nil
	}
	return args
}

package differential

import (
	"strconv"
	"strings"
)

// contents returns the commands that read all of a key of the given type.
func contents(kind, key string) []command {
	switch kind {
	case "string":
		return []command{plain("GET", key)}
	case "list":
		return []command{plain("LRANGE", key, "0", "-1")}
	case "set":
		return []command{{[]string{"SMEMBERS", key}, unordered}}
	case "hash":
		return []command{{[]string{"HGETALL", key}, unorderedPairs}}
	case "zset":
		compare := floats
		if strings.HasPrefix(key, distancesPrefix) {
			compare = storedDistances
		}
		return []command{{[]string{"ZRANGE", key, "0", "-1", "WITHSCORES"}, compare}}
	case "array":
		return []command{plain("ARSCAN", key, "0", lastIndex), plain("ARNEXT", key)}
	case "stream":
		return []command{plain("XRANGE", key, "-", "+"), plain("XINFO", "GROUPS", key)}
	}
	panic("no way to read a key of type " + kind)
}

// compareKeyspaces requires the same keys, types, deadlines and contents in
// every database in use. It leaves database 0 selected.
func (r *run) compareKeyspaces(contents func(kind, key string) []command) {
	for db := databases - 1; db >= 0; db-- {
		keys := r.send(plain("SELECT", strconv.Itoa(db)), plain("DBSIZE"), command{[]string{"KEYS", "*"}, unordered})[2].Strings()
		var types, reads []command
		for _, key := range keys {
			types = append(types, plain("TYPE", key))
		}
		for i, kind := range r.send(types...) {
			reads = append(reads, command{[]string{"PEXPIRETIME", keys[i]}, ttlMillis})
			reads = append(reads, contents(kind.Text, keys[i])...)
		}
		r.send(reads...)
	}
}

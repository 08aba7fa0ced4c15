package fuzz

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// keyspace describes each key's deadline and value, by its database and name.
type keyspace map[string]string

// readKeyspace leaves out the keys that expire before the horizon. With restored, it also
// requires that each value is the same after DUMP and RESTORE.
func readKeyspace(c *client, horizon time.Time, restored bool) keyspace {
	all := keyspace{}
	for _, line := range strings.Fields(c.must([]string{"INFO", "keyspace"})[0].Text) {
		db, _, found := strings.Cut(strings.TrimPrefix(line, "db"), ":")
		if !found {
			continue
		}
		keys := c.must([]string{"SELECT", db}, []string{"KEYS", "*"})[1].Strings()
		var questions, reads, rereads [][]string
		for _, key := range keys {
			questions = append(questions, []string{"PEXPIRETIME", key}, []string{"TYPE", key})
		}
		answers := c.must(questions...)
		var names []string
		for i, key := range keys {
			if deadline := answers[2*i].Number(); deadline == -1 || deadline > horizon.UnixMilli() {
				names = append(names, fmt.Sprintf("%s %q until %d", db, key, deadline))
				reads = append(reads, reading(answers[2*i+1].Text, key))
			}
		}
		for i, reply := range c.must(reads...) {
			all[names[i]] = describe(reads[i], reply)
		}
		if !restored {
			continue
		}
		for _, read := range reads {
			rereads = append(rereads, []string{"DUMP", read[keyAt(read)]})
		}
		payloads := c.must(rereads...)
		rereads = nil
		for i, read := range reads {
			rereads = append(rereads, []string{"RESTORE", read[keyAt(read)], "0", payloads[i].Text, "REPLACE"}, read)
		}
		replies := c.must(rereads...)
		for i, name := range names {
			require.Equal(c.t, all[name], describe(reads[i], replies[2*i+1]), "%s, after DUMP and RESTORE", name)
		}
	}
	return all
}

// timedKinds have the commands that list a key's elements, ask for their deadlines, and remove them.
var timedKinds = map[string]struct{ list, ask, keyword, remove string }{
	"hash": {"HKEYS", "HPEXPIRETIME", "FIELDS", "HDEL"},
	"set":  {"SMEMBERS", "SPEXPIRETIME", "MEMBERS", "SREM"},
	"zset": {"ZRANGE 0 -1", "ZPEXPIRETIME", "MEMBERS", "ZREM"},
}

// dropShortLived removes the elements that expire before the horizon, since they might do so between two readings.
func dropShortLived(c *client, horizon time.Time) {
	for _, line := range strings.Fields(c.must([]string{"INFO", "keyspace"})[0].Text) {
		db, counts, _ := strings.Cut(strings.TrimPrefix(line, "db"), ":")
		if !strings.Contains(counts, "subexpiry=") {
			continue
		}
		for _, key := range c.must([]string{"SELECT", db}, []string{"KEYS", "*"})[1].Strings() {
			kind, mayBeTimed := timedKinds[c.must([]string{"TYPE", key})[0].Text]
			if !mayBeTimed {
				continue
			}
			names := c.must(slices.Insert(strings.Fields(kind.list), 1, key))[0].Strings()
			if len(names) == 0 {
				continue
			}
			ask := append([]string{kind.ask, key, kind.keyword, strconv.Itoa(len(names))}, names...)
			for i, deadline := range c.must(ask)[0].Elems {
				if at := deadline.Number(); at > 0 && at <= horizon.UnixMilli() {
					c.must([]string{kind.remove, key, names[i]})
				}
			}
		}
	}
}

func reading(kind, key string) []string {
	switch kind {
	case "list":
		return []string{"LRANGE", key, "0", "-1"}
	case "set":
		return []string{"SMEMBERS", key}
	case "hash":
		return []string{"HGETALL", key}
	case "zset":
		return []string{"ZRANGE", key, "0", "-1", "WITHSCORES"}
	case "array":
		return []string{"ARSCAN", key, "0", "18446744073709551614"}
	case "stream":
		return []string{"XINFO", "STREAM", key, "FULL", "COUNT", "0"}
	}
	return []string{"GET", key}
}

func keyAt(read []string) int {
	if read[0] == "XINFO" {
		return 2
	}
	return 1
}

func describe(read []string, reply harness.Reply) string {
	switch read[0] {
	case "GET":
		return reply.Text
	case "SMEMBERS":
		reply = reply.Sorted()
	case "HGETALL":
		reply = reply.SortedPairs()
	case "XINFO":
		reply = withoutLocalFields(reply)
	}
	return strconv.Quote(read[0]) + reply.String()
}

// localFields of a stream depend on a server's settings and clock, or are counters that no copy keeps.
var localFields = []string{
	"radix-tree-keys", "radix-tree-nodes", "seen-time", "active-time", "pids-tracked", "iids-tracked", "iids-added", "iids-duplicates",
}

// optionalFields may be left out while they have these values.
var optionalFields = map[string]string{"idmp-duration": "100", "idmp-maxsize": "100", "nacked-count": "0"}

func withoutLocalFields(reply harness.Reply) harness.Reply {
	elems := reply.Elems
	reply.Elems = nil
	for i := 0; i < len(elems); i++ {
		name := elems[i].Text
		if usual, optional := optionalFields[name]; slices.Contains(localFields, name) || optional && i+1 < len(elems) && elems[i+1].Text == usual {
			i++
		} else {
			reply.Elems = append(reply.Elems, withoutLocalFields(elems[i]))
		}
	}
	return reply
}

package matrix

import "strconv"

// A kind is how one type of value is written. Its elements are numbered as they are added.
type kind struct {
	name string
	// These are guesses at what a collection and each element take beside the values. They only decide the number of keys.
	header, overhead int
	// add is the command that adds elements, and words appends one element's arguments to it.
	add   string
	words func(args []string, e element) []string
	// oneByOne says that add takes a single element.
	oneByOne bool
	// extra returns the payload that an element has beside its value.
	extra func(e element) int
	// change is the command that gives elements other values, or other scores if rescores is set.
	change   string
	rescores bool
	// remove is the command that removes elements, each of which is named by label.
	remove string
	label  func(e element) string
	// A queue has no remove. It loses its oldest elements to the command that trim returns.
	trim func(key string, keep int) []string
	// timesElements says that the deadlines are the elements', and not the key's.
	timesElements bool
	// length is the command that counts the elements.
	length    string
	redisOnly bool
}

func (k *kind) isCollection() bool { return k.length != "" }

const (
	numberBytes = 8 // the payload of a score or a deadline
	// Scores and the IDs of entries are times from this one on, in Unix milliseconds.
	epoch = 1_700_000_000_000
)

func valueOnly(args []string, e element) []string { return append(args, e.value) }
func member(e element) string                     { return e.value }
func index(e element) string                      { return strconv.Itoa(e.number) }
func field(e element) string                      { return "field:" + strconv.Itoa(e.number) }

var kinds = []*kind{
	{name: "string", add: "SET", words: valueOnly, oneByOne: true, change: "SET"},
	{
		name: "hash", overhead: 30, add: "HSET", change: "HSET", remove: "HDEL", label: field, length: "HLEN", timesElements: true,
		words: func(args []string, e element) []string { return append(args, field(e), e.value) },
		extra: func(e element) int { return len(field(e)) },
	},
	{
		name: "list", overhead: 3, add: "RPUSH", words: valueOnly, change: "LSET", length: "LLEN",
		trim: func(key string, keep int) []string { return []string{"LTRIM", key, strconv.Itoa(-keep), "-1"} },
	},
	{name: "set", overhead: 16, add: "SADD", words: valueOnly, remove: "SREM", label: member, length: "SCARD"},
	{
		name: "zset", overhead: 44, add: "ZADD", change: "ZADD", rescores: true, remove: "ZREM", label: member, length: "ZCARD",
		words: func(args []string, e element) []string {
			return append(args, strconv.FormatUint(epoch+e.chance%1e9, 10), e.value)
		},
		extra: func(element) int { return numberBytes },
	},
	{
		name: "stream", header: 300, overhead: 24, add: "XADD", oneByOne: true, length: "XLEN",
		words: func(args []string, e element) []string {
			return append(args, strconv.Itoa(epoch+50*e.number+int(e.chance%50)), "data", e.value)
		},
		trim: func(key string, keep int) []string { return []string{"XTRIM", key, "MAXLEN", strconv.Itoa(keep)} },
	},
	{
		name: "array", overhead: 10, add: "ARMSET", change: "ARMSET", remove: "ARDEL", label: index, length: "ARCOUNT", redisOnly: true,
		words: func(args []string, e element) []string { return append(args, index(e), e.value) },
	},
}

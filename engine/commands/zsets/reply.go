package zsets

import (
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/zset"
)

// layout is how a reply lists members.
type layout uint8

const (
	membersOnly layout = iota
	flatPairs          // member, score, member, score
	nestedPairs        // an array for each member and its score
)

// layoutFor returns the usual layout, in which only RESP3 nests.
func layoutFor(reply *resp.Writer, withScores bool) layout {
	switch {
	case !withScores:
		return membersOnly
	case reply.RESP3:
		return nestedPairs
	}
	return flatPairs
}

// begin starts a list of n members.
func (l layout) begin(reply *resp.Writer, n int) {
	if l == flatPairs {
		n *= 2
	}
	reply.Array(n)
}

func (l layout) write(reply *resp.Writer, member []byte, score float64) {
	if l == nestedPairs {
		reply.Array(2)
	}
	reply.Bulk(member)
	if l != membersOnly {
		reply.Double(score)
	}
}

func (l layout) writeSpan(reply *resp.Writer, z zset.ZSet, span zset.Span, reverse bool) {
	l.begin(reply, span.Len())
	for member, score := range z.Range(span, reverse) {
		l.write(reply, member, score)
	}
}

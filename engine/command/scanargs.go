package command

import (
	"math"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/resp"
)

// ScanArgs are the arguments of SCAN and its kin.
type ScanArgs struct {
	Cursor uint64
	Count  int
	// Pattern and Type are nil if they were not given.
	Pattern, Type []byte
	// OnlyNames says that NOVALUES or NOSCORES was given.
	OnlyNames bool
}

// Cursor reads argument i as a scan cursor.
func (c *Call) Cursor(i int) (uint64, error) {
	text := strings.TrimLeft(string(c.Args[i]), " ")
	if cursor, err := strconv.ParseUint(text, 10, 64); err == nil || len(c.Args[i]) == 0 {
		return cursor, nil
	}
	if cursor, err := strconv.ParseInt(text, 10, 64); err == nil {
		return uint64(cursor), nil
	}
	return 0, resp.Error("ERR invalid cursor")
}

// ScanArgs reads a cursor at argument i and the options after it. Only a scan of
// the keyspace, where i is 1, takes TYPE.
func (c *Call) ScanArgs(i int) (ScanArgs, error) { return c.PairScanArgs(i, "") }

// PairScanArgs is ScanArgs for a scan of pairs. It also takes an option, given in lower case, that asks for only the names.
func (c *Call) PairScanArgs(i int, onlyNames string) (args ScanArgs, err error) {
	args.Cursor, err = c.Cursor(i)
	if err != nil {
		return args, err
	}
	args.Count = 10
	for at := i + 1; at < len(c.Args); at += 2 {
		switch {
		case onlyNames != "" && c.Is(at, onlyNames):
			args.OnlyNames = true
			at-- // It has no value.
		case c.Is(at, "novalues"):
			return args, resp.Error("ERR NOVALUES option can only be used in HSCAN")
		case at+1 == len(c.Args):
			return args, ErrSyntax
		case c.Is(at, "count"):
			count, err := c.Int(at + 1)
			if err != nil {
				return args, err
			}
			if count < 1 {
				return args, ErrSyntax
			}
			args.Count = int(min(count, math.MaxInt32))
		case c.Is(at, "match"):
			args.Pattern = c.Args[at+1]
			if err := glob.Check(args.Pattern); err != nil {
				return args, err
			}
		case c.Is(at, "type") && i == 1:
			args.Type = c.Args[at+1]
		default:
			return args, ErrSyntax
		}
	}
	return args, nil
}

// Matches reports whether a key or member passes MATCH.
func (a *ScanArgs) Matches(name []byte) bool {
	return a.Pattern == nil || string(a.Pattern) == "*" || glob.Match(a.Pattern, name)
}

// ScanReply makes a scan's reply of the n elements written since a mark.
func (c *Call) ScanReply(mark, n int, next uint64) error {
	return c.Reply.Before(mark, func() {
		var space [20]byte
		c.Reply.Array(2)
		c.Reply.Bulk(strconv.AppendUint(space[:0], next, 10))
		c.Reply.Array(n)
	})
}

package proxy

import (
	"math/rand/v2"
	"slices"
	"strconv"

	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/executor"
	"github.com/darterdb/darter/resp"
)

// joins says how the replies are joined, for each policy that sends a command to every group.
var joins = map[command.ProxyPolicy]func(out *resp.Writer, replies [][]byte){
	command.ProxyAllSame:   joinSame,
	command.ProxyAllSum:    joinSum,
	command.ProxyAllConcat: joinLists,
	command.ProxyAllRandom: joinAny,
	command.ProxyAllAnd:    joinAllHave,
}

func joinSame(out *resp.Writer, replies [][]byte) { out.Raw(replies[0]) }

func joinSum(out *resp.Writer, replies [][]byte) {
	var sum int64
	for _, reply := range replies {
		n, _ := header(reply)
		sum += n
	}
	out.Int(sum)
}

func joinLists(out *resp.Writer, replies [][]byte) {
	mark, length := out.Mark(), 0
	for _, reply := range replies {
		n, elements := header(reply)
		length += int(n)
		out.Raw(elements)
	}
	out.ArrayAt(mark, length)
}

func joinAny(out *resp.Writer, replies [][]byte) {
	found := slices.DeleteFunc(replies, func(reply []byte) bool { return reply[0] != '$' || reply[1] == '-' })
	if len(found) == 0 {
		out.Null()
	} else {
		out.Raw(found[rand.IntN(len(found))])
	}
}

func joinAllHave(out *resp.Writer, replies [][]byte) {
	var length int64
	for i := range replies {
		length, replies[i] = header(replies[i])
	}
	out.Array(int(length))
	for range length {
		all := true
		for i := range replies {
			var has int64
			has, replies[i] = header(replies[i])
			all = all && has == 1
		}
		out.Bit(all)
	}
}

// holders returns the ids of the groups that have slots, in order.
func holders(m *layout.Map) (groups []int) {
	for i := range m.Groups {
		if m.Groups[i].Slots.Len() > 0 {
			groups = append(groups, m.Groups[i].ID)
		}
	}
	slices.Sort(groups)
	return groups
}

func (r *run) askEverywhere(m *layout.Map, commands []executor.Invocation) {
	var parts []*part
	cmd := commands[0].Command
	for _, group := range holders(m) {
		parts = append(parts, &part{commands: commands, writes: r.writes, group: group})
	}
	// A script without keys runs here, and a replica gets no scripts from its primary.
	if cmd.ACL&command.CatScripting != 0 && cmd.Flags&command.Write == 0 {
		parts = append(parts, &part{commands: commands, node: r.proxy.node.ID})
	}
	r.carry(slices.Clone(parts))
	replies := make([][]byte, len(parts))
	for i, p := range parts {
		replies[i] = p.reply
		if isError(p.reply) {
			r.Reply.Raw(p.reply)
			return
		}
	}
	joins[cmd.Proxy](r.Reply, replies)
}

// eras is how many changes of the cluster a cursor can tell apart.
const eras = 64

// era changes whenever keys change their node, which makes that node's cursors useless.
func era(m *layout.Map) uint64 {
	changes := m.MovesDone + len(holders(m))
	for _, n := range m.Failovers {
		changes += n
	}
	return uint64(changes) % eras
}

// scan goes through the groups in turn. Its cursor is one more than a number whose digits
// are a node's cursor, the group's index and the era. In a new era it starts again, so that
// keys may come twice, as SCAN allows, but none is missed.
func (r *run) scan(m *layout.Map, c executor.Invocation) {
	cursor, err := strconv.ParseUint(string(c.Args[1]), 10, 64)
	if err != nil {
		r.Reply.Error(resp.Error("ERR invalid cursor"))
		return
	}
	groups := holders(m)
	count, position := uint64(len(groups)), uint64(0)
	if cursor > 0 && (cursor-1)%eras == era(m) {
		position = (cursor - 1) / eras
	}
	index := position % count
	c.Args = slices.Clone(c.Args)
	c.Args[1] = strconv.AppendUint(nil, position/count, 10)
	p := &part{commands: []executor.Invocation{c}, group: groups[index]}
	r.carry([]*part{p})
	if isError(p.reply) {
		r.Reply.Raw(p.reply)
		return
	}
	_, rest := header(p.reply)
	digits, rest := header(rest)
	inner, _ := strconv.ParseUint(string(rest[:digits]), 10, 64) // a node wrote it
	if inner == 0 {
		index++
	}
	cursor = (inner*count+index)*eras + era(m) + 1
	if now := era(r.proxy.node.Map()); now != era(m) {
		cursor = now + 1
	} else if index == count {
		cursor = 0
	}
	r.Reply.Array(2)
	r.Reply.String(strconv.FormatUint(cursor, 10))
	r.Reply.Raw(rest[digits+2:])
}

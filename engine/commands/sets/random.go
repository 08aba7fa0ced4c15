package sets

import (
	"bytes"
	"math"
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/set"
)

const (
	// membersPerEffect bounds the arguments of each SREM that stands for an SPOP.
	membersPerEffect = 1024
	// usualMemberBytes is how long a member can be without an allocation to copy it.
	usualMemberBytes = 128
)

func spop(c *command.Call) error {
	if len(c.Args) > 2 {
		return popMany(c)
	}
	_, members, err := shrink(c)
	if err != nil {
		return err
	}
	if members.Len() == 0 {
		return c.Reply.Null()
	}
	return pop(c, members, 1)
}

func popMany(c *command.Call) error {
	if len(c.Args) > 3 {
		return command.ErrSyntax
	}
	count, err := c.IntIn(2, 0, math.MaxInt64, command.ErrNotPositive)
	if err != nil {
		return err
	}
	cell, members, err := shrink(c)
	if err != nil {
		return err
	}
	if !cell.Exists() {
		return c.Reply.Set(0)
	}
	if int(count) < members.Len() {
		expectPops(c, cell.Size()/members.Len(), int(count))
		c.Reply.Set(int(count))
		return pop(c, members, int(count))
	}
	if err := replyMembers(c, members); err != nil || c.Reply.Starved() {
		return err
	}
	drop(c, cell, "spop")
	c.Log([]byte("DEL"), c.Args[1])
	return nil
}

// expectPops finds the memory for the reply and the effects of pop, which cannot stop halfway.
func expectPops(c *command.Call, memberBytes, count int) {
	size := count * (resp.BulkBytes(memberBytes) + 1)
	c.ExpectReply(size)
	c.Meter().Add(c.EffectMemory(size))
}

// pop removes random members, writes them to the reply, and records their removal as the effect.
func pop(c *command.Call, members set.Set, count int) error {
	var space [usualMemberBytes]byte
	var popped [][]byte
	for member := space[:0]; count > 0; count-- {
		member = members.AppendRandom(member[:0])
		members.Remove(member)
		c.Reply.Bulk(member)
		if !c.Logging() {
			continue
		}
		popped = append(popped, bytes.Clone(member))
		if len(popped) == membersPerEffect || count == 1 {
			c.Log(slices.Insert(popped, 0, []byte("SREM"), c.Args[1])...)
			popped = popped[:0]
		}
	}
	return nil
}

func srandmember(c *command.Call) error {
	if len(c.Args) > 2 {
		return randomMembers(c)
	}
	members, err := read(c, c.Args[1])
	if err != nil {
		return err
	}
	if members.Len() == 0 {
		return c.Reply.Null()
	}
	var space [usualMemberBytes]byte
	return c.Reply.Bulk(members.AppendRandom(space[:0]))
}

func randomMembers(c *command.Call) error {
	if len(c.Args) > 3 {
		return command.ErrSyntax
	}
	count, err := c.IntIn(2, -math.MaxInt64, math.MaxInt64, nil)
	if err != nil {
		return err
	}
	members, err := read(c, c.Args[1])
	switch {
	case err != nil:
		return err
	case members.Len() == 0:
		return c.Reply.Array(0)
	case count >= 0:
		n := min(int(count), members.Len())
		c.ExpectSample(n, members.Len())
		c.Reply.Array(n)
		members.Sample(n, func(member []byte) { c.Reply.Bulk(member) })
		return nil
	}
	if err := c.CheckDraws(int(-count)); err != nil {
		return err
	}
	c.Reply.Array(int(-count))
	for member := range members.Draws() {
		c.Reply.Bulk(member)
		count++
		if count == 0 || c.Reply.Full() {
			break
		}
	}
	return nil
}

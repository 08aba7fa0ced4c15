// Package sorting has SORT and SORT_RO.
//
// ALPHA compares bytes, as Redis does in the C locale. What is stored never
// depends on the order of a set's members, so the effect of SORT is the command as it was sent.
package sorting

import (
	"bytes"
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/lists"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/packed"
)

var family = command.Family{Name: "generic", ACL: command.CatList | command.CatSet | command.CatSortedSet | command.CatDangerous}

// GET can multiply a little data into any amount, so what it stores is bounded.
const (
	maxFetchedElements = 1 << 26
	maxFetchedBytes    = 4 << 30

	errTooLarge = resp.Error("ERR SORT with GET cannot store more than 67108864 elements or 4 GB")
)

// Register adds the commands.
func Register(e *engine.Engine) {
	const (
		syntax = "key [BY pattern] [LIMIT offset count] [GET pattern [GET pattern ...]] [ASC | DESC] [ALPHA]"
		writes = command.Write | command.Grows | command.Expands

		reads      = command.KeyRO | command.KeyAccess
		overwrites = command.KeyOW | command.KeyUpdate
	)
	keys := command.FirstKey.With(reads, overwrites)
	keys.Find = findDestination
	// Only the server can tell the keys that the patterns name, or a STORE from a pattern that is spelled so.
	keys.Specs = []command.KeySpec{{Use: reads, Index: 1}, {Use: reads}, {Use: overwrites}}
	e.Commands.Register(family,
		&command.Row{Name: "sort", Arity: -2, Flags: writes | command.KeyPatterns, Keys: keys, Refine: refine(writes), Run: engine.Handle(sort),
			Syntax: syntax + " [STORE destination]", Summary: "Returns or stores the elements of a list, set or sorted set in order."},
		&command.Row{Name: "sort_ro", Arity: -2, Flags: command.ReadOnly | command.KeyPatterns, Keys: command.FirstKey, Refine: refine(command.ReadOnly), Run: engine.Handle(sort),
			Syntax: syntax, Summary: "Is SORT without STORE, so a replica can run it."},
	)
}

func findDestination(indexes []int, args [][]byte) []int {
	if o, _ := parseOptions(args, command.Write); o.storeAt != 0 {
		return append(indexes, o.storeAt)
	}
	return indexes
}

// refine borrows every shard only for a call whose patterns name other keys.
func refine(flags command.Flags) func(args [][]byte) command.Traits {
	return func(args [][]byte) command.Traits {
		if o, _ := parseOptions(args, flags); o.readsOtherKeys() {
			return command.Traits{Class: command.AllShards, Flags: flags}
		}
		return command.Traits{Class: command.Keyed, Flags: flags}
	}
}

func sort(c *engine.Call) error {
	o, err := parseOptions(c.Args, c.Command.Flags)
	if err != nil {
		return err
	}
	if rules := c.Session().Rules(); rules != nil && (o.by.namesKey || o.fetches) && !rules.MayReadAny(c.Command, c.Args) {
		if o.by.namesKey {
			return resp.Error("ERR BY option of SORT denied due to insufficient ACL permissions.")
		}
		return resp.Error("ERR GET option of SORT denied due to insufficient ACL permissions.")
	}
	keepsToSlot := c.InCluster() && !c.Replaying()
	if keepsToSlot && o.by.namesKey {
		return resp.Error("ERR BY option of SORT denied in Cluster mode.")
	} else if keepsToSlot && o.readsOtherKeys() {
		return resp.Error("ERR GET option of SORT denied in Cluster mode.")
	}
	s := sorter{options: o, reader: reader{call: c}}
	selected, err := s.selectFrom(c.ReadAny(c.Args[1]))
	if err != nil {
		return err
	}
	if o.storeAt != 0 {
		return s.store(selected)
	}
	c.Reply.Array(selected.length * len(o.gets))
	selected.each(func(element []byte) {
		for _, get := range o.gets {
			if c.Reply.Full() {
				return
			}
			if value, ok := s.lookup(get, element); ok {
				c.Reply.Bulk(value)
			} else {
				c.Reply.Null()
			}
		}
	})
	return nil
}

// gather returns the values that are to be stored, and about their size in a list.
func (s *sorter) gather(selected selection) (values [][]byte, size int) {
	values = headroom.Make[[]byte](s.call.Meter(), selected.length*len(s.gets))
	selected.each(func(element []byte) {
		if s.unsorted {
			element = s.keep(element)
		}
		for _, get := range s.gets {
			value, _ := s.lookup(get, element)
			values = append(values, value)
			size += packed.Size(len(value))
		}
	})
	return values, size
}

// detach replaces values with copies.
func detach(meter *headroom.Meter, values [][]byte, size int) {
	copies := headroom.Make[byte](meter, size)
	for i, value := range values {
		copies = append(copies, value...)
		values[i] = copies[len(copies)-len(value):]
	}
}

func (s *sorter) store(selected selection) error {
	c, count := s.call, selected.length*len(s.gets)
	if count > selected.length && count > maxFetchedElements {
		return errTooLarge
	}
	values, size := s.gather(selected)
	if s.fetches && size > maxFetchedBytes {
		return errTooLarge
	}
	cell := c.EditAny(c.Args[s.storeAt])
	if cell.Exists() && (s.fetches || bytes.Equal(cell.Key(), c.Args[1])) {
		detach(c.Meter(), values, size) // some may lie in the destination
	}
	// A list's pages take a little more than their elements.
	needed := size + size/4 + count
	if s.lenient {
		needed += c.EffectMemory(size + count*resp.BulkOverhead)
	}
	defer c.Meter().Claim(needed).Release()
	old := command.KindOf(cell)
	cell.Reset(shard.List)
	result := list.Of(cell, lists.Limits(c.Config()))
	for _, value := range values {
		result.Push(list.Tail, value)
	}
	if count > 0 {
		c.NotifyOverwrite(cell, old)
		c.Notify(cell, command.EventList, "sortstore")
	}
	if s.lenient && c.Logging() && cell.Changed() {
		logList(c, cell.Key(), values)
	}
	return c.Reply.Count(count)
}

// logList logs a result as DEL and RPUSH, for a sort that a replica might not be able to repeat.
func logList(c *engine.Call, key []byte, elements [][]byte) {
	const elementsPerEffect = 128
	c.Log([]byte("DEL"), key)
	effect := [][]byte{[]byte("RPUSH"), key}
	for some := range slices.Chunk(elements, elementsPerEffect) {
		effect = append(effect[:2], some...)
		c.Log(effect...)
	}
}

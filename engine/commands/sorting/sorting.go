// Package sorting has SORT and SORT_RO.
//
// ALPHA compares bytes, as Redis does in the C locale. What is stored never
// depends on the order of a set's members, so the effect of SORT is the command as it was sent.
package sorting

import (
	"unsafe"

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
	errNoRoom   = resp.Error("OOM the result of SORT is too large for the memory that is left")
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
	items, err := s.selection(c.ReadAny(c.Args[1]))
	if err != nil {
		return err
	}
	if o.storeAt != 0 {
		return s.store(items)
	}
	c.Reply.Array(len(items) * len(o.gets))
	for _, item := range items {
		for _, get := range o.gets {
			if c.Reply.Full() {
				return nil
			}
			if value, ok := s.lookup(get, item.element); ok {
				c.Reply.Bulk(value)
			} else {
				c.Reply.Null()
			}
		}
	}
	return nil
}

func (s *sorter) store(items []item) error {
	c, count := s.call, len(items)*len(s.gets)
	if count > len(items) && count > maxFetchedElements {
		return errTooLarge
	}
	if !c.Replaying() && !headroom.Allows(count*int(unsafe.Sizeof([]byte{}))) {
		return errNoRoom
	}
	values, size := make([][]byte, 0, count), 0
	for _, item := range items {
		for _, get := range s.gets {
			value, _ := s.lookup(get, item.element)
			values = append(values, value)
			size += packed.Size(len(value))
		}
	}
	if s.fetches && size > maxFetchedBytes {
		return errTooLarge
	} else if !c.Replaying() && !headroom.Allows(size) {
		return errNoRoom
	}
	// The values are copied first, since some may lie in the destination.
	copied := make([]byte, 0, size)
	for _, value := range values {
		copied = packed.Append(copied, value)
	}
	cell := c.EditAny(c.Args[s.storeAt])
	old := command.KindOf(cell)
	cell.Reset(shard.List)
	result := list.Of(cell, lists.Limits(c.Config()))
	for at := 0; at < size; {
		var value []byte
		value, at = packed.Next(copied, at)
		result.Push(list.Tail, value)
	}
	if count > 0 {
		c.NotifyOverwrite(cell, old)
		c.Notify(cell, command.EventList, "sortstore")
	}
	if s.lenient && c.Logging() && cell.Changed() {
		logList(c, cell.Key(), copied)
	}
	return c.Reply.Count(count)
}

// logList logs a result as DEL and RPUSH, for a sort that a replica might not be able to repeat.
func logList(c *engine.Call, key, elements []byte) {
	const elementsPerEffect = 128
	c.Log([]byte("DEL"), key)
	effect := [][]byte{[]byte("RPUSH"), key}
	for at := 0; at < len(elements); {
		var element []byte
		element, at = packed.Next(elements, at)
		effect = append(effect, element)
		if len(effect) == 2+elementsPerEffect || at == len(elements) {
			c.Log(effect...)
			effect = effect[:2]
		}
	}
}

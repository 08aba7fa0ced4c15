// Package geo has the commands that keep places in a sorted set and search them.
package geo

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/zset"
)

// Register adds the commands to an engine.
func Register(table *command.Table) {
	const (
		writes     = command.Write | command.Grows
		reads      = command.KeyRO | command.KeyAccess
		overwrites = command.KeyOW | command.KeyUpdate

		unit   = " M|KM|FT|MI"
		with   = " [WITHCOORD] [WITHDIST] [WITHHASH]"
		order  = " [COUNT count [ANY]] [ASC|DESC]"
		radius = " radius" + unit + with + order
		store  = " [STORE destination | STOREDIST destination]"
		circle = "BYRADIUS radius" + unit
		box    = "BYBOX width height" + unit
		area   = " [FROMMEMBER member | FROMLONLAT longitude latitude] <" + circle + " | " + box +
			" | BYPOLYGON count longitude latitude [longitude latitude ...]>" + order
	)
	key := command.FirstKey.With(reads)
	keyAndStore := func(firstOption int) command.Keys {
		keys := command.FirstKey.With(reads, overwrites)
		keys.Find = findStoreKey
		return keys.Described(
			command.KeySpec{Use: reads, Index: 1},
			command.KeySpec{Use: overwrites, Keyword: "STORE", Index: firstOption},
			command.KeySpec{Use: overwrites, Keyword: "STOREDIST", Index: firstOption})
	}
	table.Register(command.Family{Name: "geo", ACL: command.CatGeo}, []*command.Row{
		{Name: "geoadd", Arity: -5, Flags: writes, Keys: command.FirstKey.With(command.KeyRW | command.KeyUpdate),
			Run: geoadd, Event: "zadd",
			Syntax:  "key [NX|XX] [CH] longitude latitude member [longitude latitude member ...]",
			Summary: "Adds places to a sorted set, or moves them."},
		{Name: "geopos", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: geopos,
			Syntax: "key [member [member ...]]", Summary: "Gives the longitude and latitude of places."},
		{Name: "geohash", Arity: -2, Flags: command.ReadOnly, Keys: key, Run: geohash,
			Syntax: "key [member [member ...]]", Summary: "Gives the standard geohash of places."},
		{Name: "geodist", Arity: -4, Flags: command.ReadOnly, Keys: key, Run: geodist,
			Syntax: "key member1 member2 [M|KM|FT|MI]", Summary: "Gives the distance between two places."},
		{Name: "geosearch", Arity: -7, Flags: command.ReadOnly, Keys: key, Run: searching(byOptions),
			Syntax: "key" + area + with, Summary: "Lists the places in a circle, a box or a polygon."},
		{Name: "geosearchstore", Arity: -8, Flags: writes | command.Expands, Keys: command.TwoKeys.With(overwrites, reads),
			Run: searching(byOptions), Event: "geosearchstore",
			Syntax: "destination source" + area + " [STOREDIST]", Summary: "Stores the places in a circle, a box or a polygon."},
		{Name: "georadius", Arity: -6, Flags: writes | command.Expands, Keys: keyAndStore(6), Run: searching(aroundPoint), Event: "georadiusstore",
			Syntax: "key longitude latitude" + radius + store, Summary: "Lists or stores the places near a point."},
		{Name: "georadius_ro", Arity: -6, Flags: command.ReadOnly, Keys: key, Run: searching(aroundPoint),
			Syntax: "key longitude latitude" + radius, Summary: "Lists the places near a point."},
		{Name: "georadiusbymember", Arity: -5, Flags: writes | command.Expands, Keys: keyAndStore(5), Run: searching(aroundMember), Event: "georadiusstore",
			Syntax: "key member" + radius + store, Summary: "Lists or stores the places near another."},
		{Name: "georadiusbymember_ro", Arity: -5, Flags: command.ReadOnly, Keys: key, Run: searching(aroundMember),
			Syntax: "key member" + radius, Summary: "Lists the places near another."},
	}...)
}

// findStoreKey finds the destination of GEORADIUS and GEORADIUSBYMEMBER, of which
// only the last counts. No option comes before argument 5.
func findStoreKey(indexes []int, args [][]byte) []int {
	key := 0
	for i := 5; i+1 < len(args); i++ {
		if command.Is(args[i], "store") || command.Is(args[i], "storedist") {
			i++
			key = i
		}
	}
	if key == 0 {
		return indexes
	}
	return append(indexes, key)
}

// read opens the sorted set that argument i names.
func read(c *command.Call, i int) (zset.ZSet, error) {
	cell, err := c.Read(c.Args[i], shard.ZSet)
	return zset.Of(cell, zset.Limits{}), err
}

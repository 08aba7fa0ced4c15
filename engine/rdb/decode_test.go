package rdb

import (
	"encoding/binary"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb/lzf"
	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/hash"
	"github.com/darterdb/darter/shard/list"
	"github.com/darterdb/darter/shard/set"
	"github.com/darterdb/darter/shard/shardtest"
	"github.com/darterdb/darter/shard/stream"
	"github.com/darterdb/darter/shard/zset"
)

func init() {
	shardtest.DefineKinds()
	shard.DefineElements(shard.Hash, hash.Elements{})
	shard.DefineElements(shard.Set, set.Elements{})
	shard.DefineElements(shard.ZSet, zset.Elements{})
	for kind, codec := range map[shard.Kind]Codec{
		shard.String: StringCodec, shard.List: ListCodec, shard.Set: SetCodec,
		shard.ZSet: ZSetCodec, shard.Hash: HashCodec, shard.Stream: StreamCodec,
	} {
		Register(kind, codec)
	}
}

var smallLimits = Limits{Of: func(kind shard.Kind) any {
	return map[shard.Kind]any{
		shard.List: list.Limits{MaxSize: 3}, shard.Set: set.Limits{Integers: 3, Entries: 3, ValueBytes: 8},
		shard.ZSet: zset.Limits{Entries: 3, MemberBytes: 8}, shard.Hash: hash.Limits{Entries: 3, ValueBytes: 8},
		shard.Stream: stream.DefaultWindow,
	}[kind]
}}

func stringOf(s string) string {
	var e Encoder
	e.Count(len(s))
	return string(e.Buf) + s
}

func le32(n int) string { return string(binary.LittleEndian.AppendUint32(nil, uint32(n))) }

func listpackOf(words string) string {
	var p packer
	p.start()
	for word := range strings.FieldsSeq(words) {
		p.text([]byte(word))
	}
	return stringOf(string(p.finish()))
}

func ziplistOf(entries ...string) string {
	body, previous := "", 0
	for _, entry := range entries {
		size := string([]byte{byte(previous)})
		if previous >= longSize {
			size = "\xfe" + le32(previous)
		}
		body, previous = body+size+entry, len(size+entry)
	}
	return stringOf(le32(len(body)+11) + le32(10+len(body)-previous) + le32(len(entries))[:2] + body + "\xff")
}

func idOf(ms byte) string { return strings.Repeat("\x00", 7) + string(ms) + strings.Repeat("\x00", 8) }

func millis(n int) string { return le32(n) + le32(0) }

func describe(cell *shard.Cell) string {
	var words []string
	say := func(format string, args ...any) { words = append(words, fmt.Sprintf(format, args...)) }
	switch cell.Kind() {
	case shard.String:
		say("%s", cell.Bytes())
	case shard.List:
		for element := range list.Of(cell, list.Limits{}).All {
			say("%s", element)
		}
	case shard.Set:
		set.Of(cell, set.Limits{}).Scan(0, 1<<30, func(member []byte) { say("%s", member) })
		slices.Sort(words)
	case shard.Hash:
		hash.Of(cell, hash.Limits{}).Scan(0, 1<<30, func(field, value []byte) { say("%s=%s", field, value) })
		slices.Sort(words)
	case shard.ZSet:
		for member, score := range zset.Of(cell, zset.Limits{}).All() {
			say("%s=%g", member, score)
		}
	case shard.Stream:
		describeStream(stream.Of(cell), say)
	}
	if cell.Timed() {
		for name, deadline := range cell.ElementDeadlines(0) {
			say("%s@%d", name, deadline)
		}
	}
	return cell.Kind().String() + " " + strings.Join(words, " ")
}

func describeStream(s *stream.Stream, say func(string, ...any)) {
	for entry := range s.Ascend(stream.ID{}, stream.MaxID) {
		say("%v", entry.ID)
		for name, value := range entry.Fields() {
			say("%s=%s", name, value)
		}
	}
	say("%v", s.History())
	for g := range s.Groups(nil) {
		say("%s@%v/%d", g.Name(), g.LastID, g.EntriesRead)
		for c := range g.Consumers(nil) {
			say("%s:%d:%d", c.Name(), c.SeenAt, c.ActiveAt)
			for p := range g.Pending(c, stream.ID{}) {
				say("%v:%d:%d", p.ID, p.DeliveredAt, p.Deliveries)
			}
		}
	}
}

var (
	long = strings.Repeat("x", 300)
	// node has a deleted entry, one with names of its own, and one with the node's.
	node     = "\x01" + stringOf(idOf(1)) + listpackOf("2 1 1 f 0  3 0 0 gone 4  0 1 0 1 g 7 6  2 2 0 v 4")
	pending  = "\x01" + idOf(2) + millis(50) + "\x04"
	owner    = "\x01" + stringOf("c") + millis(60)
	owned    = "\x01" + idOf(2)
	upToPEL  = node + "\x02\x03\x00\x02\x00\x01\x00\x03" + "\x01" + stringOf("g") + "\x02\x00\x02"
	stream2  = upToPEL + pending + owner + owned
	streamed = "stream {2 0} g=7 {3 0} f=v {{3 0} {1 0} 3} g@{2 0}/2 "
)

type sample struct {
	form        Type
	value, want string
}

var sound = map[string]sample{
	"integer":    {typeString, "\xc1\x00\x80", "string -32768"},
	"compressed": {typeString, "\xc3\x06\x0c\x01ab\xe0\x01\x01", "string abababababab"},
	"list":       {typeList, "\x02\xc0\x07" + stringOf(""), "list 7 "},
	"ziplist": {typeListZiplist, ziplistOf(stringOf(long), "\xf1", "\xfd", "\xfe\x80", "\xc0\x00\x01", "\xf0\xff\xff\xff",
		"\xd0"+le32(70000), "\xe0"+le32(0)+le32(1), "\x80\x00\x00\x00\x01z"), "list " + long + " 0 12 -128 256 -1 70000 4294967296 z"},
	"ziplists": {typeListZiplists, "\x03" + ziplistOf(stringOf("a")) + ziplistOf() + ziplistOf(stringOf("b")), "list a b"},
	"nodes": {typeListNodes, "\x02\x01" + stringOf("plain") + "\x02" + listpackOf("127 -4096 4096 -8388608 8388608 -9223372036854775808 "+long),
		"list plain 127 -4096 4096 -8388608 8388608 -9223372036854775808 " + long},
	"set":            {typeSet, "\x02" + stringOf("a") + "\xc0\x01", "set 1 a"},
	"intset":         {typeIntset, stringOf(le32(4) + le32(2) + le32(-5) + le32(70000)), "set -5 70000"},
	"set listpack":   {typeSetListpack, listpackOf("a b c 4"), "set 4 a b c"},
	"zset":           {typeZSet, "\x01" + stringOf("m") + "\x00\x00\x00\x00\x00\x00\xf8\x3f", "zset m=1.5"},
	"zset as text":   {typeZSetText, "\x03" + stringOf("a") + "\xfe" + stringOf("b") + "\xff" + stringOf("c") + "\x032.5", "zset b=-Inf c=2.5 a=+Inf"},
	"zset ziplist":   {typeZSetZiplist, ziplistOf("\xf2", "\xf3", stringOf("m"), stringOf("inf")), "zset 1=2 m=+Inf"},
	"zset listpack":  {typeZSetListpack, listpackOf("a -0.5 5 6"), "zset a=-0.5 5=6"},
	"hash":           {typeHash, "\x01\xc0\x01\xc0\x02", "hash 1=2"},
	"zipmap":         {typeHashZipmap, stringOf("\x02\x01f\x01\x02v..\x01g\xfe" + le32(300) + "\x00" + long + "\xff"), "hash f=v g=" + long},
	"hash ziplist":   {typeHashZiplist, ziplistOf("\xf2", "\xf3"), "hash 1=2"},
	"hash listpack":  {typeHashListpack, listpackOf("1 2 f v"), "hash 1=2 f=v"},
	"timed":          {typeTimedHash, millis(9) + "\x02\x00" + stringOf("f") + stringOf("v") + "\x03" + stringOf("g") + stringOf("w"), "hash f=v g=w g@11"},
	"timed draft":    {typeTimedHashDraft, "\x02\x00" + stringOf("f") + stringOf("v") + "\x03" + stringOf("g") + stringOf("w"), "hash f=v g=w g@3"},
	"timed listpack": {typeTimedListpack, millis(9) + listpackOf("f v 0 g w 9"), "hash f=v g=w g@9"},
	"timed lp draft": {typeTimedListpackDraft, listpackOf("a 1 7 b 2 0 c 3 5 d 4 0"), "hash a=1 b=2 c=3 d=4 a@7 c@5"},
	"timed set":      {typeSet, "\x02" + stringOf("a") + stringOf("b") + memberDeadlinesField + stringOf(stringOf("b")+millis(9)), "set a b b@9"},
	"timed zset":     {typeZSet, "\x01" + stringOf("m") + millis(0) + memberDeadlinesField + stringOf(stringOf("m")+millis(9)), "zset m=0 m@9"},
	"stream 1": {typeStream1, node + "\x02\x03\x00" + "\x01" + stringOf("g") + "\x03\x00" + pending + owner + owned,
		"stream {2 0} g=7 {3 0} f=v {{3 0} {0 0} 2} g@{3 0}/2 c:60:60 {2 0}:50:4"},
	"stream 2":     {typeStream2, stream2, streamed + "c:60:60 {2 0}:50:4"},
	"stream 3":     {typeStream3, upToPEL + pending + owner + millis(55) + owned, streamed + "c:60:55 {2 0}:50:4"},
	"active times": {typeStream2, stream2 + activeTimesField + stringOf("-1"), streamed + "c:60:-1 {2 0}:50:4"},
	"stream 4": {typeStream4, upToPEL + pending + owner + millis(55) + owned + "\x05\x05\x01" + stringOf("p") + "\x01" + stringOf("m") + "\x02\x00\x01\x00",
		streamed + "c:60:55 {2 0}:50:4"},
	"wrong length": {typeStream1, node + "\x09\x03\x00\x00", "stream {2 0} g=7 {3 0} f=v {{3 0} {0 0} 2}"},
	"empty stream": {typeStream2, strings.Repeat("\x00", 10), "stream {{0 0} {0 0} 0}"},
}

const huge = "\x81\x7f\xff\xff\xff\xff\xff\xff\xff"

var unsound = map[string]sample{
	"false length":          {typeString, huge, "past the end"},
	"false count":           {typeList, huge + stringOf("a"), "past the end"},
	"false expansion":       {typeString, "\xc3\x02\x80\x7f\xff\xff\xff\x00a", "cannot hold a string"},
	"match before start":    {typeString, "\xc3\x02\x03\x20\x00", "damaged"},
	"unknown type":          {8, "", "unknown type 8"},
	"module":                {TypeModule, "\x81\x45\xe2\x52\x38\xdf\x91\x2c\x03", "module type ReJSON-RL"},
	"negative deadline":     {typeTimedListpack, millis(9) + listpackOf("f v -9"), "has the deadline -9"},
	"deadline of no member": {typeSet, "\x01" + stringOf("a") + memberDeadlinesField + stringOf(stringOf("b")+millis(9)), "is not a member"},
	"deadline cut short":    {typeSet, "\x01" + stringOf("a") + memberDeadlinesField + stringOf(stringOf("a")+le32(9)), "past the end"},
	"empty":                 {typeSet, "\x00", "empty"},
	"member twice":          {typeSetListpack, listpackOf("a b a"), `"a" comes twice`},
	"field twice":           {typeHashListpack, listpackOf("f 1 f 2"), `"f" comes twice`},
	"scored twice":          {typeZSetListpack, listpackOf("m 1 m 2"), `"m" comes twice`},
	"half a pair":           {typeHashListpack, listpackOf("f 1 g"), "half a pair"},
	"NaN":                   {typeZSet, "\x01" + stringOf("m") + strings.Repeat("\xff", 8), "not a number"},
	"miscounted listpack":   {typeSetListpack, stringOf(le32(9) + "\x02\x00\x01\x01\xff"), "wrong place"},
	"miscounted intset":     {typeIntset, stringOf(le32(2) + le32(9) + "ab"), "claims 9 members"},
	"stream window":         {typeStream4, strings.Repeat("\x00", 15), "out of range"},
	"released and owned":    {typeStream5, upToPEL + pending + owner + millis(55) + owned + owned, "has a consumer"},
	"stream order":          {typeStream2, "\x02" + node[1:] + node[1:], "out of order"},
	"no owner":              {typeStream2, upToPEL + pending + "\x00", "no consumer"},
	"not pending":           {typeStream2, upToPEL + "\x00" + owner + owned, "not pending"},
}

// roundTrip stores the decoder's value, and requires that it comes back the same from a payload.
func roundTrip(t *testing.T, s *shard.Shard, d *Decoder) string {
	cell := shardtest.Edit(s, "k", shard.String)
	d.Store(cell, 0)
	want := describe(cell)
	require.False(t, cell.Commit())
	require.NoError(t, d.DecodePayload(Dump(cell)))
	d.Store(cell, 0)
	require.Equal(t, want, describe(cell))
	cell.Commit()
	return want
}

func TestEveryEncodingIsRead(t *testing.T) {
	s, d := shardtest.New(t), Decoder{Limits: smallLimits}
	for name, sample := range sound {
		require.NoError(t, d.Decode(sample.form, []byte(sample.value)), name)
		require.Equal(t, sample.want, roundTrip(t, s, &d), name)
	}
}

func TestAnUnsoundValueIsRefusedWithItsCause(t *testing.T) {
	for name, sample := range unsound {
		require.ErrorContains(t, new(Decoder).Decode(sample.form, []byte(sample.value)), sample.want, name)
	}
}

func TestBackwardSizesGrowWhereTheyDoInRedis(t *testing.T) {
	for i, last := range []int{127, 16382, 2097150, 268435454} {
		require.Equal(t, []int{i + 1, i + 2}, []int{backSize(last), backSize(last + 1)})
	}
}

func TestSharedStreamNamesAreStoredOnce(t *testing.T) {
	name := strings.Repeat("n", 10_000)
	entries := "101 0 1 " + name + " 0  0 0 0 1 f v 6"
	for seq := range 100 {
		entries += fmt.Sprintf(" 2 0 %d v 4", seq+1)
	}
	var d Decoder
	require.NoError(t, d.Decode(typeStream1, []byte("\x01"+stringOf(idOf(1))+listpackOf(entries)+"\x40\x65\x02\x00\x00")))
	require.Nil(t, d.draft.Object())
	require.Less(t, len(d.draft.Bytes()), 3*len(name))
}

func TestAStringKeyTakesNoAllocation(t *testing.T) {
	cell := shardtest.Edit(shardtest.New(t), "k", shard.String)
	cell.SetString([]byte(long), 0)
	e, d := Encoder{Compressor: new(lzf.Compressor)}, new(Decoder)
	require.Zero(t, testing.AllocsPerRun(10, func() {
		e.Buf = e.Buf[:0]
		e.Key(cell).Finish()
		require.NoError(t, d.Decode(typeString, e.Buf[len("\x00\x01k"):]))
		d.Store(cell, 0)
	}))
}

func FuzzDecode(f *testing.F) {
	for _, samples := range []map[string]sample{sound, unsound} {
		for _, name := range slices.Sorted(maps.Keys(samples)) {
			f.Add(byte(samples[name].form), []byte(samples[name].value))
		}
	}
	s := shardtest.New(f)
	f.Fuzz(func(t *testing.T, form byte, value []byte) {
		if d := (Decoder{Limits: smallLimits}); d.Decode(Type(form), value) == nil {
			roundTrip(t, s, &d)
		}
	})
}

func TestAListpackMayHaveEitherFormOfASizeThatFillsItsBytes(t *testing.T) {
	const headBytes = 5
	for size, forms := range map[int][]string{
		1<<14 - 1: {"\x00\xff\xff", "\x7f\xff"},
		1<<21 - 1: {"\x00\xff\xff\xff", "\x7f\xff\xff"},
	} {
		for _, form := range forms {
			var p packer
			p.start()
			p.text(make([]byte, size-headBytes))
			p.data = append(p.data[:listpackHeaderBytes+size], form...)
			p.text([]byte("next"))
			var lengths []int
			walkListpack(p.finish(), new(scratch), func(element []byte) { lengths = append(lengths, len(element)) })
			require.Equal(t, []int{size - headBytes, len("next")}, lengths)
		}
	}
}

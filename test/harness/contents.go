package harness

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// contents is all that a server holds, as a text for each key and library. It is read with
// ordinary commands, so it owes nothing to the server's own digests.
type contents map[string]string

// readers has the command that reads all of a type, less its key, and how to put the reply in a
// form that equal values share. A new type gets a row here.
var readers = map[string]struct {
	command []string // the key goes in place of the empty word
	text    func(Reply) string
}{
	"string": {[]string{"GET", ""}, func(r Reply) string { return r.Text }},
	"list":   {[]string{"LRANGE", "", "0", "-1"}, Reply.String},
	"set":    {[]string{"SMEMBERS", ""}, func(r Reply) string { return r.Sorted().String() }},
	"hash":   {[]string{"HGETALL", ""}, func(r Reply) string { return r.SortedPairs().String() }},
	"zset":   {[]string{"ZRANGE", "", "0", "-1", "WITHSCORES"}, zsetText},
	"stream": {[]string{"XINFO", "STREAM", "", "FULL", "COUNT", "0"}, streamText},
	"array":  {[]string{"EVAL_RO", arrayWithCursor, "1", ""}, Reply.String},
}

const arrayWithCursor = `return {redis.call('ARNEXT', KEYS[1]), redis.call('ARSCAN', KEYS[1], 0, '18446744073709551614')}`

// zsetText prints the scores itself, since Redis 7.0 gives more digits.
func zsetText(r Reply) string {
	for i := 1; i < len(r.Elems); i += 2 {
		if score, err := strconv.ParseFloat(r.Elems[i].Text, 64); err == nil {
			r.Elems[i].Text = strconv.FormatFloat(score, 'g', -1, 64)
		}
	}
	return r.String()
}

// streamText leaves out what Redis does not replicate either: idle consumers, times and counts of reads.
func streamText(r Reply) string {
	text := fmt.Sprint(r.Field("entries"), r.Field("last-generated-id"), r.Field("entries-added"))
	// A stream that shows no window has the usual one, and remembers no message.
	text += fmt.Sprintf(" window %s %s with %s", cmp.Or(r.Field("idmp-duration").Text, "100"),
		cmp.Or(r.Field("idmp-maxsize").Text, "100"), cmp.Or(r.Field("iids-tracked").Text, "0"))
	for _, group := range r.Field("groups").Elems {
		text += fmt.Sprint(" group ", group.Field("name"), group.Field("last-delivered-id"))
		for _, pending := range group.Field("pending").Elems {
			id, consumer, deliveries := pending.Elems[0], pending.Elems[1], pending.Elems[3]
			text += fmt.Sprint(" pending ", id, consumer, deliveries)
		}
	}
	return text
}

func readContents(s *Server) (contents, error) {
	client, err := tryDial(s.t, s.Addr, s.password(), Patience)
	if err != nil {
		return nil, err
	}
	defer client.Close()
	// A node of a cluster then answers from its own keys. Any other server refuses.
	if _, err := client.Try("READONLY"); err != nil {
		return nil, err
	}
	replies, err := client.tryAll([]string{"INFO", "keyspace"}, []string{"FUNCTION", "LIST", "WITHCODE"})
	if err != nil {
		return nil, err
	}
	all := contents{}
	for _, library := range replies[1].Elems {
		all["library "+library.Field("library_name").Text] = library.Field("library_code").Text
	}
	for db, counts := range infoFields(replies[0].Text) {
		// The count shows keys that the server holds but hides, such as expired ones.
		all["the count of "+db], _, _ = strings.Cut(counts, ",")
		// Redis and Valkey each add a count of the keys whose elements expire.
		timed := strings.Contains(counts, "subexpiry=") || strings.Contains(counts, "volatile_items=")
		if err := all.readDatabase(client, db, timed); err != nil {
			return nil, err
		}
	}
	return all, nil
}

func (all contents) readDatabase(client *Client, db string, timed bool) error {
	replies, err := client.tryAll([]string{"SELECT", strings.TrimPrefix(db, "db")}, []string{"KEYS", "*"})
	if err != nil {
		return err
	}
	for keys := range slices.Chunk(replies[1].Strings(), 1000) {
		var commands [][]string
		for _, key := range keys {
			commands = append(commands, []string{"TYPE", key})
		}
		types, err := client.tryAll(commands...)
		if err != nil {
			return err
		}
		commands = nil
		for i, key := range keys {
			read := slices.Clone(readers[types[i].Text].command)
			if read == nil {
				return fmt.Errorf("cannot read %q, whose type is %s", key, types[i].Text)
			}
			read[slices.Index(read, "")] = key
			commands = append(commands, []string{"PEXPIRETIME", key}, read)
		}
		values, err := client.tryAll(commands...)
		if err != nil {
			return err
		}
		for i, key := range keys {
			kind, deadline, value := types[i].Text, values[2*i], values[2*i+1]
			all[db+" "+key] = kind + " until " + deadline.Text + ": " + readers[kind].text(value)
			if !timed {
				continue
			}
			deadlines, err := elementDeadlines(client, kind, key, value.Strings())
			if err != nil {
				return err
			}
			all[db+" "+key] += deadlines
		}
	}
	return nil
}

// deadlineReaders has, for each type whose elements may expire, the command that says when,
// the word before its list, and how many strings of the type's reader each element takes.
var deadlineReaders = map[string]struct {
	command, keyword string
	width            int
}{"hash": {"HPEXPIRETIME", "FIELDS", 2}, "set": {"SPEXPIRETIME", "MEMBERS", 1}, "zset": {"ZPEXPIRETIME", "MEMBERS", 2}}

// elementDeadlines describes the elements of a value that expire. A peer knows of no members that do.
func elementDeadlines(client *Client, kind, key string, value []string) (text string, err error) {
	reader, mayExpire := deadlineReaders[kind]
	if !mayExpire || len(value) == 0 {
		return "", nil
	}
	var names []string
	for element := range slices.Chunk(value, reader.width) {
		names = append(names, element[0])
	}
	slices.Sort(names)
	replies, err := client.TryPipeline(append([]string{reader.command, key, reader.keyword, strconv.Itoa(len(names))}, names...))
	if err != nil {
		return "", err
	}
	var described strings.Builder
	for i, deadline := range replies[0].Elems {
		if deadline.Text != "-1" {
			fmt.Fprintf(&described, " %q until %s", names[i], deadline.Text)
		}
	}
	return described.String(), nil
}

// differences describes the first few entries in which a copy differs, or returns "".
func (all contents) differences(copied contents) string {
	if maps.Equal(all, copied) {
		return ""
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(all)), maps.Keys(copied))
	slices.Sort(names)
	names = slices.DeleteFunc(slices.Compact(names), func(name string) bool { return all[name] == copied[name] })
	text := fmt.Sprint("in ", len(names), " entries")
	for _, name := range names[:min(len(names), 5)] {
		text += fmt.Sprintf("\n  %q\n    primary: %.400q\n    copy:    %.400q", name, all[name], copied[name])
	}
	return text
}

package streams

import (
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

func xread(c *command.Call) error {
	var r readRequest
	if err := r.parse(c, false); err != nil {
		return err
	}
	ids, usesEnd := make([]stream.ID, 0, usualIDs), false
	for i, key := range r.keys {
		if r.skips(key) {
			continue
		}
		s, err := readStream(c, key)
		if err != nil {
			return err
		}
		after, err := parseReadID(r.ids[i], s)
		if err != nil {
			return err
		}
		ids = append(ids, after)
		usesEnd = usesEnd || string(r.ids[i]) == "$"
		if s != nil && hasEntryAfter(s, after) {
			r.answer(key)
			low, _ := after.Next()
			writeRange(c.Reply, s, low, stream.MaxID, r.count)
		}
	}
	if usesEnd && r.blocks && r.answered == 0 {
		fixIDs(c, ids)
	}
	return r.finish()
}

// parseReadID reads the ID after which XREAD starts in a stream, which may be nil.
func parseReadID(text []byte, s *stream.Stream) (stream.ID, error) {
	switch string(text) {
	case ">":
		return stream.ID{}, resp.Error("ERR The > ID can be specified only when calling XREADGROUP using the GROUP <group> <consumer> option.")
	case "+":
		return beforeNewest(s), nil
	}
	return parsePosition(text, s)
}

// beforeNewest returns the ID just below that of the newest entry, or zero if there is none.
func beforeNewest(s *stream.Stream) stream.ID {
	if s == nil || s.Len() == 0 {
		return stream.ID{}
	}
	newest, _ := s.Last()
	id, _ := newest.ID.Previous()
	return id
}

// parsePosition reads an ID, or "$" for the end of a stream, which may be nil.
func parsePosition(text []byte, s *stream.Stream) (stream.ID, error) {
	switch {
	case string(text) != "$":
		return parseID(text)
	case s == nil:
		return stream.ID{}, nil
	}
	return s.History().LastID, nil
}

// fixIDs spells out each "$", so that it does not move on while the command waits.
func fixIDs(c *command.Call, ids []stream.ID) {
	c.Args = slices.Clone(c.Args)
	for i, id := range ids {
		if arg := &c.Args[len(c.Args)-len(ids)+i]; string(*arg) == "$" {
			*arg = id.Append(nil)
		}
	}
}

func hasEntryAfter(s *stream.Stream, id stream.ID) bool {
	newest, _ := s.Last()
	return id.Less(newest.ID)
}

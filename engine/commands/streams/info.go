package streams

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard/stream"
)

// defaultListed is how much of each list XINFO STREAM FULL shows.
const defaultListed = 10

// describedStream opens the key of an XINFO subcommand.
func describedStream(c *command.Call) (*stream.Stream, error) {
	s, err := readStream(c, c.Args[2])
	if err == nil && s == nil {
		err = command.ErrNoSuchKey
	}
	return s, err
}

func xinfoStream(c *command.Call) error {
	s, err := describedStream(c)
	switch {
	case err != nil:
		return err
	case len(c.Args) == 3:
		writeBriefInfo(c.Reply, s)
		return nil
	case !c.Is(3, "full") || len(c.Args) != 4 && (len(c.Args) != 6 || !c.Is(4, "count")):
		return c.SubcommandError()
	}
	count := int64(-1)
	if len(c.Args) == 6 {
		count, err = c.Int(5)
		if err != nil {
			return err
		}
	}
	if count < 0 {
		count = defaultListed
	}
	writeFullInfo(c.Reply, s, count)
	return nil
}

// startInfo writes the fields that both forms have, in a map with room for more.
//
// Clients from before Redis 8.6 fail on a field that they do not know. So here
// and in a group, a newer field appears only once its feature has been used.
func startInfo(w *resp.Writer, s *stream.Stream, more int) {
	history := s.History()
	first, _ := s.First()
	producers := s.Producers()
	if producers != nil {
		more += 6
	}
	w.Map(7 + more)
	field(w, "length").Count(s.Len())
	// There is no radix tree. Its keys are the nodes, and its own nodes are the
	// pages of their index and a root.
	field(w, "radix-tree-keys").Count(s.NodeCount())
	field(w, "radix-tree-nodes").Count(s.IndexPages() + 1)
	writeID(field(w, "last-generated-id"), history.LastID)
	writeID(field(w, "max-deleted-entry-id"), history.MaxDeleted)
	field(w, "entries-added").Int(int64(history.Added))
	writeID(field(w, "recorded-first-entry-id"), first.ID)
	if producers != nil {
		field(w, "idmp-duration").Int(producers.Window().Seconds)
		field(w, "idmp-maxsize").Int(producers.Window().Messages)
		field(w, "pids-tracked").Count(producers.Len())
		field(w, "iids-tracked").Count(producers.Messages())
		field(w, "iids-added").Int(int64(producers.Added))
		field(w, "iids-duplicates").Int(int64(producers.Duplicates))
	}
}

func writeBriefInfo(w *resp.Writer, s *stream.Stream) {
	startInfo(w, s, 3)
	field(w, "groups").Count(s.GroupCount())
	edge := func(name string, find func() (stream.Entry, bool)) {
		if entry, found := find(); found {
			writeEntry(field(w, name), entry)
		} else {
			field(w, name).Null()
		}
	}
	edge("first-entry", s.First)
	edge("last-entry", s.Last)
}

func writeFullInfo(w *resp.Writer, s *stream.Stream, count int64) {
	startInfo(w, s, 2)
	writeRange(field(w, "entries"), s, stream.ID{}, stream.MaxID, count)
	field(w, "groups").Array(s.GroupCount())
	for group := range s.Groups(nil) {
		if group.HasReleased() {
			w.Map(8)
		} else {
			w.Map(7)
		}
		field(w, "name").Bulk(group.Name())
		writeProgress(w, s, group)
		field(w, "pel-count").Count(group.PendingCount())
		if group.HasReleased() {
			field(w, "nacked-count").Count(group.ReleasedCount())
		}
		writeDeliveries(field(w, "pending"), group, nil, count)
		field(w, "consumers").Array(group.ConsumerCount())
		for consumer := range group.Consumers(nil) {
			w.Map(5)
			field(w, "name").Bulk(consumer.Name())
			field(w, "seen-time").Int(consumer.SeenAt)
			field(w, "active-time").Int(consumer.ActiveAt)
			field(w, "pel-count").Count(consumer.PendingCount())
			writeDeliveries(field(w, "pending"), group, consumer, count)
		}
	}
}

// writeDeliveries lists the pending entries of one owner, or all with their owners.
func writeDeliveries(w *resp.Writer, group *stream.Group, owner *stream.Consumer, count int64) {
	rows := startList(w, count)
	for p := range group.Pending(owner, stream.ID{}) {
		if owner == nil {
			w.Array(4)
			writeID(w, p.ID)
			w.Bulk(p.OwnerName())
		} else {
			w.Array(3)
			writeID(w, p.ID)
		}
		w.Int(p.DeliveredAt)
		w.Int(int64(p.Deliveries))
		if !rows.added() {
			break
		}
	}
	rows.end()
}

// writeProgress writes the three fields that say how far a group has read.
func writeProgress(w *resp.Writer, s *stream.Stream, group *stream.Group) {
	writeID(field(w, "last-delivered-id"), group.LastID)
	writeIfKnown(field(w, "entries-read"), group.EntriesRead, group.EntriesRead != stream.Unknown)
	lag, known := s.Lag(group)
	writeIfKnown(field(w, "lag"), lag, known)
}

func writeIfKnown(w *resp.Writer, n int64, known bool) {
	if known {
		w.Int(n)
	} else {
		w.Null()
	}
}

func xinfoGroups(c *command.Call) error {
	s, err := describedStream(c)
	if err != nil {
		return err
	}
	w := c.Reply
	w.Array(s.GroupCount())
	for group := range s.Groups(nil) {
		w.Map(6)
		field(w, "name").Bulk(group.Name())
		field(w, "consumers").Count(group.ConsumerCount())
		field(w, "pending").Count(group.PendingCount())
		writeProgress(w, s, group)
	}
	return nil
}

func xinfoConsumers(c *command.Call) error {
	s, err := describedStream(c)
	if err != nil {
		return err
	}
	group := s.Group(c.Args[3])
	if group == nil {
		return errNoGroup(c.Args[2], c.Args[3])
	}
	w := c.Reply
	w.Array(group.ConsumerCount())
	for consumer := range group.Consumers(nil) {
		inactive := int64(-1)
		if consumer.ActiveAt != stream.Never {
			inactive = since(c, consumer.ActiveAt)
		}
		w.Map(4)
		field(w, "name").Bulk(consumer.Name())
		field(w, "pending").Count(consumer.PendingCount())
		field(w, "idle").Int(since(c, consumer.SeenAt))
		field(w, "inactive").Int(inactive)
	}
	return nil
}

package role

import (
	"maps"
	"slices"
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

// Input is what a node observes.
type Input struct {
	// Map is the latest that it knows of, or nil.
	Map *layout.Map
	// InTouch says that a leader has lately taken this process for the node.
	InTouch bool
	Stream  Stream
	// Contents must be fresh after a Fence and after DropKeys.
	Contents Contents
}

// Contents describes a node's keys.
type Contents struct {
	Keys int64
	// Group and Epoch are those that are stored with the keys, or 0 if none are.
	Group int
	Epoch uint64
}

// Stream is how far the node's replication has come.
type Stream struct {
	// Generation changes whenever the keys stop being the result of the same stream.
	Generation int
	// Synced says that they are the result of the present primary's, and lack nothing that the node has acknowledged.
	Synced bool
	// Offset is what has been applied. End, on a primary, counts pings too. Confirmed is what the quorum has.
	Offset, End, Confirmed int64
	// Replicas has those that are online, by their node's id.
	Replicas map[string]Progress
}

// Progress is how far one replica has come.
type Progress struct {
	Acked int64
	Lag   time.Duration
}

// State is what a node remembers between steps.
type State struct {
	ID, Boot string
	// Map is the one that the node acts on, and Group its group there. Either may be nil.
	Map   *layout.Map
	Group *layout.Group
	// Leads says that it is the primary of that group, and Frozen that it holds writes for a handover.
	Leads, Frozen bool

	change change
	// term is the group as it was when the server took up the role that it still has, or nil if it is fenced.
	term  *layout.Group
	spare bool
	// droppedAt is the epoch of the last map for which it tried to drop its keys.
	droppedAt uint64

	// position says whose writes the keys are: those of dataGroup, for as long as the stream keeps its generation.
	position   layout.Position
	dataGroup  int
	generation int

	primary primary
}

// change is the next step on the way from one role to another.
type change uint8

const (
	noChange change = iota
	stopFollowing
	fence
	takeUp
)

// primary is what only a primary remembers.
type primary struct {
	// revision is that of the quorum in force. It is settled once that quorum has the stream up to settlesAt.
	revision, settled uint64
	settlesAt         int64
	// unmarked says that the quorum has just been set, and settlesAt is yet to be read.
	unmarked   bool
	starts     map[string]string
	inSync     []string
	handedOver string
}

// New returns the state of a process that has just loaded its keys. It is fenced.
// Durable says that the keys came from an AOF or a clean shutdown.
func New(id, boot string, durable bool) State {
	return State{ID: id, Boot: boot, position: layout.Position{Durable: durable}}
}

// Step returns the next state, and the next action or nil.
func Step(s State, in Input) (State, Action) {
	s.notePosition(in)
	// A map from the disk may be old, so the first has to wait for a leader's answer.
	if in.Map != s.Map && (s.Map != nil || in.InTouch) {
		s.takeMap(in.Map)
	}
	action := s.changeRole()
	if action == nil && s.Leads {
		action = s.lead(in.Stream)
	}
	if action == nil && s.Map != nil && s.Group == nil {
		action = s.becomeSpare()
	}
	return s, action
}

func (s *State) notePosition(in Input) {
	stream, p := in.Stream, &s.position
	p.Offset, p.Keys = stream.Offset, in.Contents.Keys
	// A replica belongs to a term once it has all that the primary began with.
	if g := s.term; g != nil && (g.Primary == s.ID || stream.Synced && stream.Offset >= g.Start) {
		p.DataEpoch = g.Epoch
		s.dataGroup, s.generation = g.ID, stream.Generation
	} else if stream.Generation != s.generation {
		p.DataEpoch = 0
	}
	p.StoredEpoch = 0
	if !p.Intact() && s.Group != nil && s.Group.ID == in.Contents.Group {
		p.StoredEpoch = in.Contents.Epoch
	}
}

func (s *State) takeMap(next *layout.Map) {
	first, was, g := s.Map == nil, s.Group, next.GroupOf(s.ID)
	s.Map, s.Group = next, g
	sameTerm := was == nil && g == nil || was != nil && g != nil && was.ID == g.ID && was.Epoch == g.Epoch
	if first || !sameTerm {
		s.Leads, s.change = false, stopFollowing
	}
}

// changeRole fences the node, so that its position is final, and only then gives it its next role.
func (s *State) changeRole() Action {
	switch s.change {
	case stopFollowing:
		s.change = fence
		return StopFollowing{}
	case fence:
		s.change, s.Frozen, s.primary = takeUp, false, primary{}
		return Fence{}
	case takeUp:
		s.change = noChange
		return s.takeUp()
	}
	return nil
}

func (s *State) takeUp() Action {
	g := s.Group
	s.term = nil
	if g == nil || g.ID != s.dataGroup {
		s.position.DataEpoch = 0
	}
	if g == nil {
		return nil
	}
	s.spare = false
	// A group whose primary is an earlier process of this node is about to be fenced.
	if g.Primary == "" || g.Primary == s.ID && g.Boot != s.Boot {
		return nil
	}
	s.term, s.position.Durable = g, false
	if g.Primary != s.ID {
		return Follow{g}
	}
	s.Leads = true
	s.primary = primary{revision: g.Revision, unmarked: true, starts: s.registeredStarts()}
	return Lead{g, s.primary.starts}
}

// registeredStarts returns nil while a leader of the first protocol is possible, since that would not keep them up to date.
func (s *State) registeredStarts() map[string]string {
	if s.Map.Protocol() < layout.RegisteredStarts {
		return nil
	}
	starts := map[string]string{}
	for _, id := range s.Group.Nodes() {
		if n := s.Map.Node(id); n != nil {
			starts[id] = n.Boot
		}
	}
	return starts
}

func (s *State) lead(stream Stream) Action {
	g, p := s.Group, &s.primary
	if p.unmarked {
		p.settlesAt, p.unmarked = stream.Offset, false
	}
	if starts := s.registeredStarts(); g.Revision != p.revision || !maps.Equal(starts, p.starts) {
		p.revision, p.starts, p.unmarked = g.Revision, starts, true
		return SetQuorum{g, starts}
	}
	if handsOver := g.Successor != ""; handsOver != s.Frozen {
		s.Frozen, p.handedOver = handsOver, ""
		if handsOver {
			return Freeze{}
		}
		return Thaw{}
	}

	p.inSync = nil
	for id, progress := range stream.Replicas {
		if progress.Acked >= 0 && progress.Lag < s.Map.Policy.Timeout {
			p.inSync = append(p.inSync, id)
		}
	}
	slices.Sort(p.inSync)
	if stream.Confirmed >= p.settlesAt {
		p.settled = p.revision
	}
	// Writes that still wait for the other replicas would end as UNCONFIRMED.
	confirmed := stream.Confirmed >= stream.Offset
	if successor, online := stream.Replicas[g.Successor]; s.Frozen && online && successor.Acked == stream.End && confirmed {
		p.handedOver = g.Successor
	}
	return nil
}

// becomeSpare leaves a node that the cluster has forgotten as it is. If the keys cannot be dropped, it tries again with the next map.
func (s *State) becomeSpare() Action {
	switch {
	case s.spare || s.Map.Node(s.ID) == nil:
		return nil
	case s.position.Keys == 0:
		s.spare, s.position = true, layout.Position{}
		return DropStream{}
	case s.droppedAt != s.Map.Epoch:
		s.droppedAt = s.Map.Epoch
		return DropKeys{}
	}
	return nil
}

// Awaited reports whether the planner waits for this primary's replicas, so that it should look at them often.
func (s State) Awaited() bool {
	return s.Leads && (s.primary.settled != s.primary.revision || s.Frozen)
}

// Report returns the role's part of the node's report.
func (s State) Report() layout.Report {
	report := layout.Report{Spare: s.spare, Position: s.position}
	if s.Map != nil {
		report.Seen = s.Map.Epoch
	}
	if s.Leads {
		report.InSync, report.Settled, report.HandedOver = s.primary.inSync, s.primary.settled, s.primary.handedOver
	}
	return report
}

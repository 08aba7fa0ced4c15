package planner

import (
	"time"

	"github.com/darterdb/darter/cluster/layout"
)

// Observations is what the leader knows of each node, by its id. Times are those since it became leader.
type Observations map[string]Observation

// Observation is what the leader knows of one node.
type Observation struct {
	// Report is the latest report of the node's registered process. It is nil until that has reported to this leader.
	*layout.Report
	// Heard is when it last reported. Leased is when it was last told that it is a primary.
	Heard, Leased time.Duration
	// Gone says that gossip, too, has given it up.
	Gone bool
	// Unreached says that the leader has yet to connect to the process's Raft.
	Unreached bool

	rival rival
}

// rival is another process that claims the same node.
type rival struct {
	boot, address string
	since, heard  time.Duration
	refused       bool
}

// isSilent reports whether a node counts as down. One whose next process is about to take its place does not.
func (o Observation) isSilent(now, timeout time.Duration) bool {
	replacing := o.rival.boot != "" && !o.rival.refused && now-o.rival.heard < timeout/4
	return now-o.Heard > timeout && !replacing
}

// Standing says whether the leader accepts a process as its node.
type Standing string

// The standings.
const (
	// Registered is the process that counts as its node, or one that is joining.
	Registered Standing = ""
	// Waiting is a start that the map does not have yet.
	Waiting Standing = "waiting"
	// Refused is a start whose node is running elsewhere.
	Refused Standing = "refused"
)

// Answer is the leader's reply to a report.
type Answer struct {
	Standing Standing `json:",omitempty"`
	// Leased lets the process serve as a primary for a timeout.
	Leased bool
	// Other is the client address of the node's other process. A refused process is given the registered
	// one's address, and the registered process is given that of any refused one.
	Other string `json:",omitempty"`
}

// Hear takes in a report, and answers it.
//
// A new process takes its node's place at once if it holds the earlier one's lock, which proves
// that one has ended. Otherwise its folder may be a copy. It then waits until the earlier
// process has been silent for a timeout, and so has no lease; if that goes on reporting, it is refused.
func (o Observations) Hear(m *layout.Map, report *layout.Report, now time.Duration) Answer {
	s, node, timeout := o[report.ID], m.Node(report.ID), m.Policy.Timeout
	defer func() { o[report.ID] = s }()

	// A process that was replaced never comes back, or each of two could make the other quit.
	if report.Registered && node != nil && node.Boot != "" && node.Boot != report.Boot {
		return Answer{Standing: Refused, Other: node.Address()}
	}
	earlier := s.Report
	if earlier == nil && node != nil && node.Boot != "" {
		earlier = &layout.Report{Contact: node.Contact, Process: node.Process}
	}
	if earlier != nil && earlier.Boot != report.Boot && !succeeds(report, earlier) && now-s.Heard <= timeout {
		if s.rival.boot != report.Boot {
			s.rival = rival{boot: report.Boot, address: report.Address(), since: now}
		}
		s.rival.heard = now
		// The margin is for reports that were on their way when the earlier process ended.
		if s.Heard < s.rival.since+timeout/2 {
			return Answer{Standing: Waiting, Other: earlier.Address()}
		}
		s.rival.refused = true
		return Answer{Standing: Refused, Other: earlier.Address()}
	}

	s.Heard = now
	if s.Report == nil || s.Boot != report.Boot {
		s.Report, s.Unreached = report, true
	} else if report.Serial > s.Serial {
		s.Report = report
	}
	if s.rival.boot == report.Boot {
		s.rival = rival{}
	}
	if node != nil && node.Boot != report.Boot {
		return Answer{Standing: Waiting}
	}
	var answer Answer
	if s.rival.refused && now-s.rival.heard <= timeout {
		answer.Other = s.rival.address
	}
	if g := m.GroupOf(report.ID); g != nil && g.Primary == report.ID && g.Boot == report.Boot {
		s.Leased, answer.Leased = now, true
	}
	return answer
}

// succeeds reports whether a process can only have started after another had ended.
func succeeds(next, earlier *layout.Report) bool {
	if next.Boot < earlier.Boot {
		return false
	}
	// A node of the first protocol names no lock, and its address is the best proof there is.
	if next.Lock == "" || earlier.Lock == "" {
		return next.BusAddress() == earlier.BusAddress()
	}
	return next.Lock == earlier.Lock
}

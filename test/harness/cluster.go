package harness

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
)

// Cluster is darter processes that have joined each other.
type Cluster struct {
	// Nodes are in the order in which they were started.
	Nodes []*Server
	// Prepare, if set, may change how Add starts a node, such as to give it a SmallDisk.
	Prepare func(*Launch)

	t     testing.TB
	flags []string
}

// NewCluster starts nodes with the same flags, and waits until they have settled into groups.
func NewCluster(t testing.TB, nodes, groups int, flags ...string) *Cluster {
	t.Helper()
	c := &Cluster{t: t, flags: append([]string{"--cluster-enabled", "yes", "--save", ""}, flags...)}
	for range nodes {
		c.Add()
	}
	if nodes > 0 {
		c.Settle(groups)
	}
	return c
}

// Add starts a node, which joins through any that is running.
func (c *Cluster) Add(flags ...string) *Server {
	c.t.Helper()
	flags = slices.Concat(c.flags, flags)
	if running := c.Running(); len(running) > 0 {
		flags = append(flags, "--cluster-join")
		for _, s := range running[:min(len(running), 3)] {
			flags = append(flags, s.Addr)
		}
	}
	launch := Launch{Path: Binary(c.t), Flags: append([]string{"--shards", strconv.Itoa(1 + len(c.Nodes)%2)}, flags...)}
	if c.Prepare != nil {
		c.Prepare(&launch)
	}
	s := Start(c.t, launch)
	c.Nodes = append(c.Nodes, s)
	return s
}

// Running returns the nodes whose processes are.
func (c *Cluster) Running() []*Server {
	return slices.DeleteFunc(slices.Clone(c.Nodes), func(s *Server) bool { return !s.Running() })
}

// Ask runs one command on a connection of its own.
func (s *Server) Ask(args ...any) Reply {
	s.t.Helper()
	client := s.Dial(s.t)
	defer client.Close()
	if password := s.password(); password != "" {
		client.Must("AUTH", password)
	}
	return client.Do(args...)
}

// tryAsk is Ask that returns any failure, an error reply included.
func (s *Server) tryAsk(command ...string) (Reply, error) {
	client, err := tryDial(s.t, s.Addr, s.password(), Patience)
	if err != nil {
		return Reply{}, err
	}
	defer client.Close()
	replies, err := client.tryAll(command)
	if err != nil {
		return Reply{}, err
	}
	return replies[0], nil
}

func (s *Server) password() string {
	if i := slices.Index(s.Flags, "--requirepass"); i >= 0 {
		return s.Flags[i+1]
	}
	return ""
}

// ClusterInfo returns the fields of CLUSTER INFO.
func (s *Server) ClusterInfo() map[string]string {
	s.t.Helper()
	fields := map[string]string{}
	for line := range strings.FieldsSeq(s.Ask("CLUSTER", "INFO").Text) {
		name, value, _ := strings.Cut(line, ":")
		fields[name] = value
	}
	return fields
}

// Settle waits until all running nodes agree on a map that has them all, with so many
// groups, all steady and with slots, and no move.
func (c *Cluster) Settle(groups int) {
	c.t.Helper()
	var last map[string]string
	settled := func() bool {
		running, epoch := c.Running(), ""
		for _, s := range running {
			last = s.ClusterInfo()
			lines := s.Ask("CLUSTER", "NODES").Text
			if epoch != "" && last["cluster_current_epoch"] != epoch || last["cluster_state"] != "ok" ||
				last["cluster_groups"] != strconv.Itoa(groups) || last["cluster_size"] != strconv.Itoa(groups) ||
				last["cluster_moves_active"] != "0" || last["cluster_balanced"] != "1" ||
				strings.Count(lines, " connected") != len(running) || last["cluster_groups_unsteady"] != "0" {
				return false
			}
			epoch = last["cluster_current_epoch"]
		}
		return true
	}
	if !Poll(settled) {
		c.t.Fatalf("the cluster did not settle into %d groups: %v\n%s", groups, last, c.Running()[0].Ask("CLUSTER", "NODES").Text)
	}
}

// Group returns the running nodes that have a key's slot, with the primary first.
func (c *Cluster) Group(key string) (nodes []*Server) {
	c.t.Helper()
	asked := c.Running()[0]
	slot := asked.Ask("CLUSTER", "KEYSLOT", key).Number()
	for _, r := range asked.Ask("CLUSTER", "SLOTS").Elems {
		for _, node := range r.Elems[2:] {
			for _, s := range c.Running() {
				if r.Elems[0].Number() <= slot && slot <= r.Elems[1].Number() && s.Addr == fmt.Sprint(node.Elems[0].Text, ":", node.Elems[1].Number()) {
					nodes = append(nodes, s)
				}
			}
		}
	}
	return nodes
}

// Do runs a command wherever MOVED leads, and tries again while the cluster says that it has not run.
func (c *Cluster) Do(args ...any) (reply Reply) {
	c.t.Helper()
	node := c.Running()[0]
	Eventually(c.t, "the cluster answers", func() bool {
		reply = node.Ask(args...)
		words := strings.Fields(reply.Text)
		if !reply.IsError() || !slices.Contains([]string{"MOVED", "CLUSTERDOWN", "LOADING", "NOREPLICAS"}, words[0]) {
			return true
		}
		running := c.Running()
		node = running[max(slices.IndexFunc(running, func(s *Server) bool { return s.Addr == words[len(words)-1] }), 0)]
		return false
	})
	return reply
}

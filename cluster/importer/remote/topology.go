package remote

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/resp"
)

const (
	// askTimeout is how long one server may take to say where the primaries are.
	askTimeout = 3 * time.Second
	// maxHops bounds a chain of replicas.
	maxHops = 4
)

// Shard is a primary and its slots. Outside a cluster it has them all.
type Shard struct {
	Primary string
	Slots   slot.Set
}

// Topology is where a service's keys are at one time. Every slot has a shard.
type Topology struct {
	Cluster bool
	Shards  []Shard
}

// Equal reports whether the same primaries have the same slots.
func (t *Topology) Equal(other *Topology) bool { return slices.Equal(t.Shards, other.Shards) }

// PrimaryOf returns the primary that has exactly some slots, or "".
func (t *Topology) PrimaryOf(slots *slot.Set) string {
	for i := range t.Shards {
		if t.Shards[i].Slots == *slots {
			return t.Shards[i].Primary
		}
	}
	return ""
}

// Locate asks the servers in turn, until one knows where the primaries are.
func (s *Service) Locate(ctx context.Context) (*Topology, error) {
	s.mu.Lock()
	addrs := slices.Concat(s.known, s.Hosts)
	s.mu.Unlock()
	var first error
	for i, addr := range addrs {
		if slices.Contains(addrs[:i], addr) {
			continue
		}
		t, others, err := s.ask(ctx, addr)
		if err == nil {
			s.mu.Lock()
			s.known = append([]string{addr}, others...)
			s.mu.Unlock()
			return t, nil
		}
		if first == nil {
			first = err
		}
	}
	return nil, first
}

// ask also returns other servers that can answer the same question.
func (s *Service) ask(ctx context.Context, addr string) (t *Topology, others []string, err error) {
	ctx, cancel := context.WithTimeout(ctx, askTimeout)
	defer cancel()
	if s.MasterName != "" {
		c, err := s.dialAs(ctx, addr, s.SentinelLogin)
		if err != nil {
			return nil, nil, err
		}
		return askSentinel(c, s.MasterName)
	}
	for range maxHops {
		c, err := s.Dial(ctx, addr)
		if err != nil {
			return nil, nil, err
		}
		info, err := c.Info("server", "cluster", "replication")
		switch {
		case err != nil:
			return nil, nil, err
		case info["redis_mode"] == "sentinel" || info["server_mode"] == "sentinel":
			return nil, nil, resp.Errorf("ERR %s is a Sentinel; use redis+sentinel://%s/MASTER-NAME", addr, addr)
		case info["cluster_enabled"] == "1":
			return askCluster(c)
		}
		// The nodes of a darter cluster of one group are their own Sentinels.
		if info["darter_version"] != "" {
			if masters, err := c.Do("SENTINEL", "MASTERS"); err == nil && len(masters.Elems) == 1 {
				return askSentinel(c, masters.At(0).Field("name").String())
			}
		}
		if info["role"] != "slave" {
			return single(addr), nil, nil
		}
		addr = net.JoinHostPort(info["master_host"], info["master_port"])
	}
	return nil, nil, fmt.Errorf("%s is a replica, and no primary is behind it", addr)
}

func single(primary string) *Topology { return &Topology{Shards: []Shard{{primary, slot.All()}}} }

func askSentinel(c *Conn, name string) (t *Topology, others []string, err error) {
	primary, err := c.Do("SENTINEL", "GET-MASTER-ADDR-BY-NAME", name)
	if err != nil {
		return nil, nil, err
	} else if primary.Null {
		return nil, nil, resp.Errorf("ERR the Sentinel %s knows no master called %q", c.Addr, name)
	}
	sentinels, _ := c.Do("SENTINEL", "SENTINELS", name) // the URL's Sentinels will do
	for _, other := range sentinels.Elems {
		others = append(others, net.JoinHostPort(other.Field("ip").String(), other.Field("port").String()))
	}
	return single(net.JoinHostPort(primary.At(0).String(), primary.At(1).String())), others, nil
}

func askCluster(c *Conn) (t *Topology, others []string, err error) {
	// A node that is cut off has an old picture.
	state, err := c.Do("CLUSTER", "INFO")
	if err != nil {
		return nil, nil, err
	} else if !strings.Contains(state.String(), "cluster_state:ok") {
		return nil, nil, fmt.Errorf("%s says that its cluster is down", c.Addr)
	}
	ranges, err := c.Do("CLUSTER", "SLOTS")
	if err != nil {
		return nil, nil, err
	}
	slices.SortFunc(ranges.Elems, func(a, b Reply) int { return int(a.At(0).Int - b.At(0).Int) })
	t = &Topology{Cluster: true}
	next := int64(0)
	for _, r := range ranges.Elems {
		if r.At(0).Int != next || r.At(1).Int >= slot.Count || len(r.Elems) < 3 {
			break
		}
		primary := nodeAddr(c, r.At(2))
		at := slices.IndexFunc(t.Shards, func(s Shard) bool { return s.Primary == primary })
		if at < 0 {
			at = len(t.Shards)
			t.Shards = append(t.Shards, Shard{Primary: primary})
			for _, node := range r.Elems[2:] {
				others = append(others, nodeAddr(c, node))
			}
		}
		for ; next <= r.At(1).Int; next++ {
			t.Shards[at].Slots.Add(slot.Slot(next))
		}
	}
	if next != slot.Count {
		return nil, nil, errors.New(c.Addr + " says that slot " + strconv.FormatInt(next, 10) + " has no primary")
	}
	return t, others, nil
}

// nodeAddr reads a node of CLUSTER SLOTS. One without a host has that of the node that was asked.
func nodeAddr(asked *Conn, node Reply) string {
	host := node.At(0).String()
	if host == "" || host == "?" {
		host, _, _ = net.SplitHostPort(asked.Addr)
	}
	return net.JoinHostPort(host, strconv.FormatInt(node.At(1).Int, 10))
}

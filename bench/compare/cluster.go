package main

import (
	"context"
	"fmt"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/redis/go-redis/v9"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// A cluster is the nodes of darter's or of a peer's. The first is a primary, and in darter's also Raft's leader.
type cluster []*server

// form starts a cluster with default settings, and waits until it is steady.
func (f *fleet) form(ctx context.Context, name string, groups, replicas int) (c cluster, err error) {
	for range groups * (1 + replicas) {
		c, err = f.add(ctx, c, name, replicas)
		if err != nil {
			return nil, err
		}
	}
	switch {
	case name == report.DarterName:
	case len(c) == 1:
		_, err = c[0].target.Do(ctx, "CLUSTER", "ADDSLOTSRANGE", "0", "16383")
	default:
		err = f.manage(ctx, slices.Concat([]string{"create"}, c.addresses(), []string{"--cluster-replicas", strconv.Itoa(replicas)})...)
	}
	if err != nil {
		return nil, err
	}
	return c, c.settle(ctx, groups)
}

// add starts a node. One of darter's joins by itself.
func (f *fleet) add(ctx context.Context, c cluster, name string, replicas int) (cluster, error) {
	flags := []string{"--cluster-enabled", "yes"}
	if name == report.DarterName && len(c) == 0 {
		flags = append(flags, "--cluster-replicas", strconv.Itoa(replicas))
	} else if name == report.DarterName {
		flags = append(flags, "--cluster-join", c[0].target.Address)
	}
	s, err := f.start(ctx, name, flags...)
	return append(c, s), err
}

// manage runs redis-cli --cluster.
func (f *fleet) manage(ctx context.Context, args ...string) error {
	cli, err := f.redisTool("redis-cli")
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, slowTimeout)
	defer cancel()
	output, err := exec.CommandContext(ctx, cli, slices.Concat([]string{"--cluster"}, args, []string{"--cluster-yes"})...).CombinedOutput()
	if err != nil {
		return fmt.Errorf("redis-cli --cluster %s: %w: %s", args[0], err, tail(output))
	}
	return nil
}

func (c cluster) addresses() (addresses []string) {
	for _, s := range c {
		addresses = append(addresses, s.target.Address)
	}
	return addresses
}

// settle waits until every node knows the others, and so many groups with slots.
func (c cluster) settle(ctx context.Context, groups int) error {
	lines := []string{"cluster_state:ok", fmt.Sprint("cluster_known_nodes:", len(c)), fmt.Sprint("cluster_size:", groups)}
	if c[0].name == report.DarterName {
		lines = append(lines, "cluster_groups_unsteady:0", "cluster_moves_active:0", "cluster_balanced:1",
			fmt.Sprint("cluster_voters:", min(len(c)-1+len(c)%2, 5)))
	}
	return await(ctx, "the cluster is steady", func() bool {
		return !slices.ContainsFunc(c, func(s *server) bool { return !s.says(ctx, []string{"CLUSTER", "INFO"}, lines...) })
	})
}

// ownTag returns a hash tag whose slot is the first node's.
func (c cluster) ownTag(ctx context.Context) (tag string, err error) {
	for i := range 1000 {
		tag = fmt.Sprintf("%03d", i)
		if _, err = c[0].target.Do(ctx, "GET", tag); err == nil {
			break
		}
	}
	return tag, err
}

func (c cluster) fill(ctx context.Context, data load.Config) error {
	client := redis.NewClusterClient(&redis.ClusterOptions{Addrs: c.addresses(), ReadTimeout: slowTimeout})
	defer client.Close()
	pipe, value := client.Pipeline(), strings.Repeat("v", data.ValueBytes)
	for i := range data.Keys {
		pipe.Set(ctx, load.Key(i), value, 0)
		if pipe.Len() == 4096 || i == data.Keys-1 {
			if _, err := pipe.Exec(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

package monitor

import (
	"strings"

	"github.com/prometheus/client_golang/prometheus"
)

var (
	failovers    = describe("cluster_failovers_total", "Changes of primary in the whole cluster, by their reason.", "reason")
	problemCount = describe("cluster_problems", "Problems of the whole cluster that this node knows of.", "severity")
	problemInfo  = describe("cluster_problem_info", "1 for each of those problems.", "kind", "severity", "message", "remedy")
)

var clusterFields = []field{
	gauge("cluster_groups", "cluster_groups", "Groups of a primary and its replicas."),
	gauge("cluster_groups_unsteady", "cluster_groups_unsteady", "Groups that are changing their primary or their replicas, or have lost them."),
	gauge("cluster_balanced", "cluster_balanced", "1 if the groups' shares of the slots are even, or will be after the moves under way."),
	gauge("cluster_voters", "cluster_voters", "Nodes that vote in Raft."),
	gauge("cluster_moves_active", "cluster_moves_active", "Moves of slots under way in the whole cluster."),
	counter("cluster_moves_done", "cluster_moves_done", "Moves of slots that were finished."),
	counter("cluster_moves_aborted", "cluster_moves_aborted", "Moves of slots that were given up."),
	gauge("cluster_snapshot_copies", "cluster_snapshot_copies", "Peers that have the last snapshot that this node saved as a primary."),
}

// cluster gives the cluster's metrics, or none on a standalone server.
func (out output) cluster(info Fields) {
	if info["cluster_groups"] == "" {
		return
	}
	for _, f := range clusterFields {
		out <- prometheus.MustNewConstMetric(f.desc, f.kind, f.read(info))
	}
	for name := range info {
		if reason, ok := strings.CutPrefix(name, "cluster_failovers_"); ok {
			out.counter(failovers, info.Number(name), reason)
		}
	}
}

// problems gives nothing outside a cluster. Within one the counts are always there, if only as 0.
func (out output) problems(list []Problem) {
	if list == nil {
		return
	}
	counts, given := map[string]float64{"critical": 0, "warning": 0}, map[Problem]bool{}
	for _, p := range list {
		counts[p.Severity]++
		// A series that came twice, or was not UTF-8, would fail the whole scrape.
		p.Message, p.Remedy = strings.ToValidUTF8(p.Message, "?"), strings.ToValidUTF8(p.Remedy, "?")
		if !given[p] {
			out.gauge(problemInfo, 1, p.Kind, p.Severity, p.Message, p.Remedy)
		}
		given[p] = true
	}
	for severity, count := range counts {
		out.gauge(problemCount, count, severity)
	}
}

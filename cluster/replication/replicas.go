package replication

import "slices"

// replicaSet is the replicas that a server feeds, in any state. It is under Node.mu.
type replicaSet []*replica

func (set replicaSet) online() (replicas []*replica) {
	for _, r := range set {
		if r.state == online {
			replicas = append(replicas, r)
		}
	}
	return replicas
}

// distinct counts the online replicas that pass a test. One that has reconnected
// while its old link lingers counts once.
func (set replicaSet) distinct(test func(r *replica) bool) (count int) {
	passes := func(r *replica) bool { return r.counts() && test(r) }
	for i, r := range set {
		if passes(r) && !slices.ContainsFunc(set[:i], func(other *replica) bool {
			return other.address == r.address && other.nodeID == r.nodeID && passes(other)
		}) {
			count++
		}
	}
	return count
}

func (set replicaSet) dropAll(cause string) {
	for _, r := range set {
		r.drop(cause)
	}
}

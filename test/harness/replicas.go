package harness

import (
	"strconv"
	"testing"
)

// AwaitReplica waits until a replica has applied all that its primary has done so far.
func AwaitReplica(t testing.TB, primary, replica *Client) {
	t.Helper()
	Eventually(t, "the replica's link is up", func() bool {
		ours, theirs := replica.Info("replication"), primary.Info("replication")
		return ours["master_link_status"] == "up" && ours["master_replid"] == theirs["master_replid"]
	})
	primary.Do("REPL.POSITION") // darter ends its round; Redis has none, and refuses
	target := Offset(primary, "master_repl_offset")
	Eventually(t, "the replica has caught up", func() bool { return Offset(replica, "slave_repl_offset") >= target })
}

// Offset returns a number from INFO's section on replication, or 0.
func Offset(client *Client, field string) int64 {
	n, _ := strconv.ParseInt(client.Info("replication")[field], 10, 64)
	return n
}

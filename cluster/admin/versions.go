package admin

import (
	"bufio"
	"cmp"
	"context"
	"io"
	"strings"
	"sync"

	"github.com/darterdb/darter/cluster"
	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/resp"
)

// firstVersion is the release whose nodes do not report which they are.
const firstVersion = "0.1.0"

// correctVersions asks the running nodes whose version the map lacks. The map has no versions at all
// while Raft's leader runs the first release, which may be for most of an upgrade.
func (s *service) correctVersions(ctx context.Context, m *layout.Map, nodes []*pb.ClusterNode) {
	ctx, cancel := context.WithTimeout(ctx, m.Policy.Timeout/4)
	defer cancel()
	var asking sync.WaitGroup
	for _, node := range nodes {
		if node.Version == firstVersion && !node.Down {
			asking.Go(func() { node.Version = cmp.Or(s.askVersion(ctx, node.Id), firstVersion) })
		}
	}
	asking.Wait()
}

// askVersion returns the version in a node's INFO, or "" if it does not answer.
func (s *service) askVersion(ctx context.Context, id string) string {
	conn, err := s.node.Bus.Dial(ctx, id, cluster.SessionKind)
	if err != nil {
		return ""
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	var request resp.Writer
	request.Strings("INFO", "server")
	request.Strings("QUIT")
	if _, err := conn.Write(request.Buf); err != nil {
		return ""
	}
	lines := bufio.NewScanner(io.LimitReader(conn, 16<<10))
	for lines.Scan() {
		if version, found := strings.CutPrefix(lines.Text(), "darter_version:"); found {
			return version
		}
	}
	return ""
}

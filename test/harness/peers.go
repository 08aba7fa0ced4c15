package harness

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// Peer is one release of another server that darter is compared with.
type Peer struct {
	// Package is the name in conda-forge, and that of the server's binary.
	Package string
	Version string
}

// The peers. Redis88 is the reference for behaviour, and Valkey91 where only it has a feature.
var (
	Redis72  = Peer{"redis-server", "7.2"}
	Redis88  = Peer{"redis-server", "8.8"}
	Valkey91 = Peer{"valkey-server", "9.1"}

	Peers = []Peer{Redis72, Redis88, Valkey91}
)

// String returns a name such as redis-8.8.
func (p Peer) String() string { return strings.TrimSuffix(p.Package, "-server") + "-" + p.Version }

// Program returns the path of one of the peer's programs, such as redis-cli, or calls Skip if the peer is not installed.
func (p Peer) Program(t testing.TB, name string) string {
	t.Helper()
	cache, err := os.UserCacheDir()
	if err != nil {
		Skip(t, "there is no folder for %s: %v", p, err)
	}
	home := filepath.Join(cache, "darter-peers", p.Package+"-"+p.Version)
	path := filepath.Join(home, "bin", name)
	if _, err := os.Stat(path); err != nil {
		Skip(t, "%s is not installed; run: micromamba create -y -p %s -c conda-forge %s=%s", p, home, p.Package, p.Version)
	}
	return path
}

// Start starts the peer's server, which saves nothing unasked.
func (p Peer) Start(t testing.TB, flags ...string) *Server {
	t.Helper()
	return RedisAt(t, p.Program(t, p.Package), flags...)
}

// EachPeer runs test as a parallel subtest for each of Peers.
func EachPeer(t *testing.T, test func(t *testing.T, peer Peer)) {
	t.Helper()
	for _, peer := range Peers {
		t.Run(peer.String(), func(t *testing.T) {
			t.Parallel()
			test(t, peer)
		})
	}
}

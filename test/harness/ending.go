package harness

import (
	"errors"
	"math/rand/v2"
	"slices"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// finalSteps is the length of the load that each primary gets at the end of a test.
const finalSteps = 150

var errNoPrimary = errors.New("no primary is running, and the test has not called EndsWithNoGroup")

// endings has the servers of each test whose copies are yet to be compared.
var endings struct {
	sync.Mutex
	enabled bool
	servers map[testing.TB][]*Server
	over    map[testing.TB]bool
}

// MainComparingCopies is the TestMain of a package whose every test ends with a short Load on
// the servers that it leaves running, and then CompareCopies. Paused servers are resumed for
// that, and if none has an AOF, one is given one.
func MainComparingCopies(m *testing.M) {
	endings.enabled = true
	endings.servers, endings.over = map[testing.TB][]*Server{}, map[testing.TB]bool{}
	m.Run()
}

// EndsWithNoGroup excuses a test from the comparison of MainComparingCopies. It is only for
// one that must end with no primary that takes writes, and why says why.
func EndsWithNoGroup(t testing.TB, why string) {
	t.Helper()
	require.NotEmpty(t, why)
	t.Log("copies are not compared:", why)
	takeServers(t)
}

func (s *Server) compareAtEnd() {
	endings.Lock()
	defer endings.Unlock()
	if endings.enabled && !endings.over[s.t] {
		endings.servers[s.t] = append(endings.servers[s.t], s)
	}
}

// takeServers returns a test's servers, only once.
func takeServers(t testing.TB) []*Server {
	endings.Lock()
	defer endings.Unlock()
	if !endings.enabled {
		return nil
	}
	servers := endings.servers[t]
	delete(endings.servers, t)
	endings.over[t] = true
	return servers
}

// afterComparison is t.Cleanup for what the servers need until their copies are compared.
func afterComparison(t testing.TB, cleanup func()) {
	t.Cleanup(func() {
		defer cleanup()
		servers := takeServers(t)
		if len(servers) == 0 || t.Failed() || t.Skipped() {
			return
		}
		began := time.Now()
		if err := loadAndCompare(t, servers); err != nil {
			t.Errorf("comparing copies at the end of the test (see harness.MainComparingCopies): %v", err)
		}
		t.Logf("compared copies in %v", time.Since(began).Round(time.Millisecond))
	})
}

func loadAndCompare(t testing.TB, servers []*Server) error {
	for _, s := range servers {
		s.SignalIfRunning(syscall.SIGCONT)
	}
	var all []holder
	var err error
	Poll(func() bool {
		all, err = holders(servers)
		if err == nil && !slices.ContainsFunc(all, holder.isPrimary) {
			err = errNoPrimary
		}
		return err == nil
	})
	if err != nil {
		return err
	}
	random := Rand(t)
	if !slices.ContainsFunc(all, holder.hasAOF) {
		if _, err := all[random.IntN(len(all))].tryAsk("CONFIG", "SET", "appendonly", "yes"); err != nil {
			return err
		}
	}
	if err := loadEachPrimary(t, all, random); err != nil {
		return err
	}
	return compareCopies(t, servers)
}

func loadEachPrimary(t testing.TB, all []holder, random *rand.Rand) error {
	var servers []*Server
	for _, h := range all {
		servers = append(servers, h.Server)
	}
	var loads []*Load
	for i, h := range all {
		if h.isPrimary() {
			load := startLoad(t, random.Uint64(), time.Millisecond, slices.Concat(servers[i:], servers[:i]))
			defer load.Stop()
			loads = append(loads, load)
		}
	}
	for _, load := range loads {
		if err := load.await(finalSteps); err != nil {
			return err
		}
	}
	return nil
}

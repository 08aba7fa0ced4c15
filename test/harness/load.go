package harness

import (
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// LoadPrefix is in the name of every key of a Load.
const LoadPrefix = "load:"

const (
	loadClients = 4
	// A client gives a reply up after this long, and tries another server.
	loadPatience = time.Second
	// A client stays with one family of keys for so many steps.
	stepsPerVisit = 25
	// So many families are in use at once. Then the load moves on, so that it does not
	// overwrite a key in which copies have come to differ.
	liveFamilies, stepsPerGeneration = 4, 400
)

// Load is clients that send random loadSteps: writes to every type, with expiry, several keys,
// transactions and scripts. It finds the primaries of a group or a cluster by itself, and goes
// on through any fault. It judges no reply; CompareCopies judges what it leaves.
type Load struct {
	t         testing.TB
	seed      uint64
	steps     [][]string
	pause     time.Duration     // the most between two steps of a client
	addresses []string          // clients begin at the first
	passwords map[string]string // by address

	stopped   atomic.Bool
	working   sync.WaitGroup
	done      atomic.Int64
	slotted   atomic.Bool // the keys of a step must share a slot
	lastError atomic.Value
}

// StartLoad runs a load until Stop is called, or the test ends. It has some large values too.
func StartLoad(t testing.TB, seed uint64, servers ...*Server) *Load {
	return startLoad(t, seed, 16*time.Millisecond, servers, largeSteps(seed, allPresent(t, servers))...)
}

// allPresent reports whether all the servers run the present binary.
func allPresent(t testing.TB, servers []*Server) bool {
	return !slices.ContainsFunc(servers, func(s *Server) bool { return s.Path != Binary(t) })
}

func startLoad(t testing.TB, seed uint64, pause time.Duration, servers []*Server, more ...[]string) *Load {
	l := &Load{t: t, seed: seed, steps: slices.Concat(loadSteps, more), pause: pause, passwords: map[string]string{}}
	for _, s := range servers {
		l.addresses = append(l.addresses, s.Addr)
		l.passwords[s.Addr] = s.password()
	}
	if allPresent(t, servers) {
		l.steps = append(l.steps, newFeatureSteps...)
	}
	for id := range loadClients {
		l.working.Go(func() { l.work(rand.New(rand.NewPCG(seed, uint64(id)))) })
	}
	t.Cleanup(l.Stop)
	return l
}

// Await waits until so many more steps have run without an error.
func (l *Load) Await(steps int64) {
	l.t.Helper()
	if err := l.await(l.done.Load() + steps); err != nil {
		l.t.Fatal(err)
	}
}

func (l *Load) await(total int64) error {
	if Poll(func() bool { return l.done.Load() >= total }) {
		return nil
	}
	return fmt.Errorf("the load's writes are not taken; its last error was: %v", l.lastError.Load())
}

// Stop ends the load, and waits for its clients.
func (l *Load) Stop() {
	l.stopped.Store(true)
	l.working.Wait()
}

func (l *Load) work(random *rand.Rand) {
	clients := map[string]*Client{}
	defer func() {
		for _, client := range clients {
			client.Close()
		}
	}()
	at, family := l.addresses[0], int64(0)
	for n := 0; !l.stopped.Load(); n++ {
		time.Sleep(time.Duration(random.Int64N(int64(l.pause))))
		if n%stepsPerVisit == 0 {
			family = l.done.Load()/stepsPerGeneration*liveFamilies + random.Int64N(liveFamilies)
		}
		// Without a hash tag, the keys of a step are on several shards.
		prefix := fmt.Sprintf("%s%x:%d:", LoadPrefix, uint32(l.seed), family)
		if l.slotted.Load() {
			prefix = "{" + prefix + "}"
		}
		refusal := l.send(clients, at, expandStep(l.steps[random.IntN(len(l.steps))], prefix, random))
		if refusal == "" {
			l.done.Add(1)
			continue
		}
		l.lastError.Store(at + ": " + refusal)
		switch words := strings.Fields(refusal); words[0] {
		case "MOVED":
			l.slotted.Store(true)
			// The load stays among the servers that it was given.
			if slices.Contains(l.addresses, words[2]) {
				at = words[2]
			}
		case "CROSSSLOT":
			l.slotted.Store(true)
		case "ERR", "NOGROUP", "BUSYGROUP":
			// The step does not suit its keys or this server.
		default:
			at = l.addresses[random.IntN(len(l.addresses))]
		}
	}
}

// send returns the first error of a step, or "".
func (l *Load) send(clients map[string]*Client, address string, commands [][]string) string {
	if clients[address] == nil {
		client, err := tryDial(l.t, address, l.passwords[address], loadPatience)
		if err != nil {
			return "unreachable: " + err.Error()
		}
		clients[address] = client
	}
	replies, err := clients[address].TryPipeline(commands...)
	if err != nil {
		clients[address].Close()
		delete(clients, address)
		return "unanswered: " + err.Error()
	}
	if i := slices.IndexFunc(replies, Reply.IsError); i >= 0 {
		return replies[i].Text
	}
	return ""
}

// tryDial opens a connection that the caller must close, and logs in if there is a password.
func tryDial(t testing.TB, address, password string, patience time.Duration) (*Client, error) {
	conn, err := net.DialTimeout("tcp", address, patience)
	if err != nil {
		return nil, err
	}
	client := newClient(t, conn)
	client.patience = patience
	if password == "" {
		return client, nil
	}
	if _, err := client.tryAll([]string{"AUTH", password}); err != nil {
		client.Close()
		return nil, err
	}
	return client, nil
}

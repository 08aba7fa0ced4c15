package faults

import (
	"bufio"
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/anishathalye/porcupine"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	clients = 12
	// A client gives a reply up after this long, and tries another node.
	clientPatience = 300 * time.Millisecond
	// unknown is the length after a push that may or may not have run.
	unknown = -1
)

// Each of these tags is in another quarter of the slots.
var tags = []string{"{b}", "{c}", "{d}", "{a}"}

// list is what the model keeps of one. An operation's input is the value that it pushes, or
// "" for a read of the last. Values are unique, so a write that is lost, doubled or misplaced shows.
type list struct {
	length int64
	last   string
}

var model = porcupine.Model{
	Init: func() any { return list{} },
	Step: func(state, input, output any) (bool, any) {
		before, pushed, seen := state.(list), input.(string), output.(list)
		if pushed == "" {
			return seen.last == before.last, before
		}
		return seen.length == before.length+1, list{seen.length, pushed}
	},
}

// history is clients that push to and read some fresh lists, and what they saw. A random
// load runs beside them.
type history struct {
	*harness.Cluster
	load    *harness.Load
	keys    []string
	began   time.Time
	stopped atomic.Bool
	working sync.WaitGroup
	// diskErrors allows MISCONF, after which a write may or may not have run.
	diskErrors atomic.Bool

	mu         sync.Mutex
	operations map[string][]porcupine.Operation
	acked      map[string]int
}

// record starts a history. Its clients also try the other addresses, where a node may come to be.
func record(t *testing.T, c *harness.Cluster, seed uint64, others ...string) *history {
	h := &history{Cluster: c, began: time.Now(), operations: map[string][]porcupine.Operation{}, acked: map[string]int{}}
	h.load = harness.StartLoad(t, seed, c.Nodes...)
	for _, tag := range tags {
		h.keys = append(h.keys, fmt.Sprint(tag, seed))
	}
	addresses := slices.Clone(others)
	for _, node := range c.Nodes {
		addresses = append(addresses, node.Addr)
	}
	for id := range clients {
		h.working.Go(func() { h.work(t, id, addresses, rand.New(rand.NewPCG(seed, uint64(id)))) })
	}
	t.Cleanup(h.stop)
	h.awaitWrites(t)
	return h
}

func (h *history) stop() {
	h.stopped.Store(true)
	h.working.Wait()
	h.load.Stop()
}

// acknowledged counts the pushes to some lists.
func (h *history) acknowledged(keys ...string) (n int) {
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, key := range keys {
		n += h.acked[key]
	}
	return n
}

// awaitWrites waits until every list has taken more pushes than can have been under way.
func (h *history) awaitWrites(t *testing.T) {
	t.Helper()
	goals := map[string]int{}
	for _, key := range h.keys {
		goals[key] = h.acknowledged(key) + clients/len(h.keys)
	}
	for key, goal := range goals {
		harness.Eventually(t, "writes to "+key+" are acknowledged", func() bool { return h.acknowledged(key) >= goal })
	}
}

func (h *history) now() int64 { return int64(time.Since(h.began)) }

func (h *history) add(key, pushed string, called int64, seen list) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.operations[key] = append(h.operations[key], porcupine.Operation{Input: pushed, Call: called, Output: seen, Return: h.now()})
	if seen.length > 0 {
		h.acked[key]++
	}
}

// work now and then tries any node, so that an old primary is asked while its successor is.
// A third of the clients only read, and so stay with a primary that can confirm no write.
func (h *history) work(t *testing.T, id int, addresses []string, random *rand.Rand) {
	key, at, conns := h.keys[id%len(h.keys)], "", connections{}
	defer conns.close()
	for serial := 0; !h.stopped.Load(); serial++ {
		time.Sleep(time.Duration(random.IntN(10_000)) * time.Microsecond)
		if at == "" || random.IntN(20) == 0 {
			at = addresses[random.IntN(len(addresses))]
		}
		pushed, request := "", harness.Encode("LINDEX", key, -1)
		if id >= len(h.keys) && random.IntN(3) > 0 {
			pushed = fmt.Sprint(id, "/", serial)
			request = harness.Encode("RPUSH", key, pushed)
		}
		called := h.now()
		reply, err := conns.exchange(at, request)
		code, rest, _ := strings.Cut(reply.Text, " ")
		switch {
		case err != nil || reply.IsError() && (code == "UNCONFIRMED" || code == "MISCONF" && h.diskErrors.Load()):
			at = ""
			if pushed != "" {
				h.add(key, pushed, called, list{length: unknown})
			}
		case reply.IsError() && code == "MOVED":
			_, at, _ = strings.Cut(rest, " ")
		case reply.IsError():
			at = ""
			assert.Contains(t, []string{"CLUSTERDOWN", "TRYAGAIN", "NOREPLICAS", "LOADING"}, code, reply.Text)
		case pushed != "":
			h.add(key, pushed, called, list{length: reply.Number()})
		default:
			h.add(key, "", called, list{last: reply.Text})
		}
	}
}

type connection struct {
	net.Conn
	in *bufio.Reader
}

type connections map[string]connection

func (all connections) exchange(address string, request []byte) (reply harness.Reply, err error) {
	c, open := all[address]
	if !open {
		c.Conn, err = net.DialTimeout("tcp", address, clientPatience)
		if err != nil {
			return reply, err
		}
		c.in = bufio.NewReader(c.Conn)
		all[address] = c
	}
	if err = c.SetDeadline(time.Now().Add(clientPatience)); err == nil {
		_, err = c.Write(request)
	}
	if err == nil {
		reply, err = harness.ReadReply(c.in)
	}
	if err != nil {
		c.Close()
		delete(all, address)
	}
	return reply, err
}

func (all connections) close() {
	for _, c := range all {
		c.Close()
	}
}

// verdict counts the acknowledged writes that are lost, and names the keys whose histories are not linearizable.
type verdict struct {
	lost    int
	illegal []string
}

// judge ends the history with a read of each list, which also tells what became of each
// push in doubt: it ran at its place in the list, at any time after it was sent, or never.
func (h *history) judge(t *testing.T) (v verdict) {
	h.stop()
	for _, key := range h.keys {
		var reply harness.Reply
		called := h.now()
		harness.Eventually(t, "the list can be read", func() bool {
			reply = h.Do("LRANGE", key, 0, -1)
			return !reply.IsError()
		})
		final := append([]string{""}, reply.Strings()...)
		h.add(key, "", called, list{last: final[len(final)-1]})
		var operations []porcupine.Operation
		for _, o := range h.operations[key] {
			switch place, length := int64(slices.Index(final, o.Input.(string))), o.Output.(list).length; {
			case length == unknown && place < 0:
				continue
			case length == unknown:
				o.Output, o.Return = list{length: place}, math.MaxInt64
			case place != length:
				v.lost++
			}
			operations = append(operations, o)
		}
		result := porcupine.CheckOperationsTimeout(model, operations, harness.Patience)
		require.NotEqual(t, porcupine.Unknown, result, "the check did not finish")
		if result == porcupine.Illegal {
			v.illegal = append(v.illegal, key)
		}
	}
	t.Logf("  %d writes acknowledged, %d lost", h.acknowledged(h.keys...), v.lost)
	return v
}

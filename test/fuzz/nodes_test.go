package fuzz

import (
	"context"
	"encoding/binary"
	"encoding/json"
	"io"
	"math"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/control"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/migration"
	"github.com/darterdb/darter/cluster/planner"
	"github.com/darterdb/darter/cluster/proxy"
	"github.com/darterdb/darter/cluster/relay"
	"github.com/darterdb/darter/cluster/replication"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/test/harness"
)

// recording is a connection from a node that says what is given, ends, and hears nothing.
type recording struct {
	net.Conn
	said   io.Reader
	closed context.CancelFunc
}

func (r *recording) Read(buf []byte) (int, error)   { return r.said.Read(buf) }
func (r *recording) Write(data []byte) (int, error) { return len(data), nil }
func (r *recording) Close() error                   { r.closed(); return nil }

// doorway is a listener without a socket.
type doorway chan net.Conn

func (d doorway) Accept() (net.Conn, error) {
	if conn, open := <-d; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (d doorway) Close() error   { close(d); return nil }
func (d doorway) Addr() net.Addr { return &net.UnixAddr{} }

// play returns when the node has closed the connection.
func (d doorway) play(head, body string) {
	unused, _ := net.Pipe()
	ctx, closed := context.WithCancel(context.Background())
	d <- &recording{unused, io.MultiReader(strings.NewReader(head), strings.NewReader(body)), closed}
	<-ctx.Done()
	unused.Close()
}

// startNode serves published messages, forwarded commands and moves. It is in no cluster,
// so it dials nobody, and the commands that reach files or servers go to an engine that never starts.
func startNode(t testing.TB) (*engine.Engine, doorway) {
	idle := engine.New()
	commands.Register(idle)
	store := persist.New(idle)
	node := cluster.New(idle, store, replication.New(idle, store, replication.Network{}), cluster.Network{})
	node.Member = &control.Member{ID: "self", Process: layout.Process{Boot: "1"}}
	e := startEngine(t, 2, func(e *engine.Engine) {
		relay.New(e, node)
		proxy.New(e, node)
	})
	slots, door := slot.All(), make(doorway)
	target := migration.Target{Engine: e, Slots: &slots, Secure: func(context.Context) error { return nil }}
	node.Bus.Handle("move", func(conn net.Conn) { _ = target.Receive(context.Background(), conn) })
	require.NoError(t, node.Bus.Serve(node.ID, "", []net.Listener{door}))
	t.Cleanup(node.Bus.Close)
	return e, door
}

func encode(texts ...string) (requests string) {
	for _, command := range lines(texts...) {
		requests += string(harness.Encode(command))
	}
	return requests
}

func numbers(order binary.AppendByteOrder, all ...uint64) string {
	var encoded []byte
	for _, n := range all {
		encoded = order.AppendUint64(encoded, n)
	}
	return string(encoded)
}

const sampleMap = `{"cluster":"c","epoch":9,"policy":{"replicas":1,"groups":0,"mode":"quorum","timeout_ns":1000},
"nodes":[{"id":"a","host":"h","bus_port":1,"priority":1},{"id":"b","zone":"z","priority":1},{"id":"c","draining":true},{"id":"d","down":true},{"id":"e"}],
"groups":[{"id":1,"slots":"0-99 101","epoch":3,"primary":"a","boot":"1","members":["a"],"learners":["b"],"mode":"quorum","revision":1,"unsettled":[{"members":["a","d"],"mode":"sync"}]},
{"id":2,"slots":"100 102-16383","epoch":4,"former":"d","reason":"timeout","members":["d","c"],"mode":"async"}],
"moves":[{"id":1,"from":1,"to":2,"from_epoch":3,"to_epoch":4,"slots":"7-9"}],"voters":["a","b","c"],"rebalance":true}`

const sampleReports = `{"a":{"id":"a","boot":"1","seen":9,"data_epoch":3,"offset":5,"in_sync":["b"],"settled":1,"moved":1,"priority":1},
"b":{"id":"b","boot":"1","seen":9,"data_epoch":3,"priority":1},"c":{"id":"c","boot":"2","seen":9,"data_epoch":4,"durable":true,"priority":1},
"e":{"id":"e","seen":9,"spare":true},"f":{"id":"f","host":"h","seen":9,"spare":true}}`

// FuzzNodeMessages gives a node a connection on its bus, or its planner a map and reports.
// The node must close the connection, and go on serving.
func FuzzNodeMessages(f *testing.F) {
	effects := encode("SELECT 0", "MULTI", "SET a 1 PXAT 9", "HSET h f v", "SELECT 1", "XADD s 1-1 f v", "EXEC", "DEL a h", "PUBLISH c m")
	for _, seed := range [][2]string{
		{"darter-bus/1 publish self\nother 1\n", numbers(binary.BigEndian, 0, 1, 2) + "cmm" + numbers(binary.BigEndian, 1, 0, 0)},
		{"darter-bus/1 proxy \n" + `{"resp3":true,"db":1,"user":"dQ==","rules":["fio=","K0BhbGw="]}`, encode("MULTI", "SET a 1", "EXEC", "MGET a b")},
		{"darter-bus/1 move self\nREDIS0004\xfc" + numbers(binary.LittleEndian, 1<<50) + "\x00\x01k\x01v\x01\x01l\x02\x01a\xc0\x07\xff",
			numbers(binary.LittleEndian, uint64(len(effects))) + effects + numbers(binary.LittleEndian, math.MaxUint64, math.MaxUint64-1)},
		{"darter-bus/1 publish \nother 1\n", numbers(binary.BigEndian, 0, 1<<39, 0)},
		{sampleMap, sampleReports},
		{strings.Replace(sampleMap, `"replicas":1`, `"replicas":-1`, 1), sampleReports},
	} {
		f.Add(seed[0], seed[1])
	}
	e, door := startNode(f)
	f.Fuzz(func(t *testing.T, head, body string) {
		watch(t)
		if strings.HasPrefix(head, "{") {
			plan(t, head, body)
			return
		}
		door.play(head, body)
		connect(t, e).must([]string{"FLUSHALL"})
	})
}

// plan requires that the maps which follow from an accepted one are accepted too, and
// come back the same from their encoding in Raft's entries and snapshots.
func plan(t *testing.T, encodedMap, encodedReports string) {
	var current *layout.Map
	var reports map[string]*layout.Report
	if json.Unmarshal([]byte(encodedMap), &current) != nil || json.Unmarshal([]byte(encodedReports), &reports) != nil {
		return
	}
	var p planner.Planner
	for now := time.Duration(0); now < 8*4000; now += 4000 {
		seen := planner.Observations{}
		for _, report := range reports {
			if report != nil {
				report.Seen = max(report.Seen, current.Epoch)
				seen[report.ID] = planner.Observation{Report: report, Heard: now}
			}
		}
		if next := p.Next(current, seen, now); next != nil {
			current = next
		}
		encoded, err := json.Marshal(current)
		require.NoError(t, err)
		current = nil
		require.NoError(t, json.Unmarshal(encoded, &current))
		again, err := json.Marshal(current)
		require.NoError(t, err)
		require.Equal(t, string(encoded), string(again))
	}
}

package differential

import (
	"cmp"
	"fmt"
	"hash/fnv"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	defaultSteps     = "1500"
	keyspaceInterval = 300 // commands between comparisons of the keyspace
	historyShown     = 25
)

func TestRepliesMatchRedis(t *testing.T) {
	tested := judgedBy(harness.Redis88, families...)
	for _, f := range tested {
		t.Run(f.name, func(t *testing.T) { testFamilies(t, harness.Redis88, f) })
	}
	t.Run("mixed", func(t *testing.T) { testFamilies(t, harness.Redis88, tested...) })
}

func TestRepliesMatchOtherPeers(t *testing.T) {
	for _, oracle := range []harness.Peer{harness.Valkey91, harness.Redis72} {
		for _, f := range judgedBy(oracle, families...) {
			t.Run(oracle.String()+"/"+f.name, func(t *testing.T) { testFamilies(t, oracle, f) })
		}
	}
}

func testFamilies(t *testing.T, oracle harness.Peer, tested ...*family) {
	t.Parallel()
	seed := harness.Seed(t)
	reference, subjects := oracle.Start(t), startSubjects(t)

	for _, size := range []string{"small", "converted"} {
		for _, protocol := range []string{"2", "3"} {
			t.Run(size+"-resp"+protocol, func(t *testing.T) {
				r := &run{t: t, reference: reference.Dial(t)}
				for _, server := range subjects {
					r.subjects = append(r.subjects, subject{server.Dial(t), strings.Join(server.Flags, " ")})
				}
				r.prepare(protocol)
				if size == "converted" {
					r.lowerLimits(tested)
				}
				r.play(&generator{Rand: stream(seed, t.Name()), tested: tested, foreign: foreignTo(r.reference)}, steps(t))
			})
		}
	}
}

// foreignTo returns the families whose keys are made by a command that the oracle lacks.
func foreignTo(oracle *harness.Client) []*family {
	return slices.DeleteFunc(slices.Clone(families), func(f *family) bool {
		name, _, _ := strings.Cut(f.create, " ")
		return !oracle.Must("COMMAND", "INFO", name).Elems[0].Null
	})
}

func steps(t *testing.T) int {
	n, err := strconv.Atoi(cmp.Or(os.Getenv("TEST_STEPS"), defaultSteps))
	require.NoError(t, err, "TEST_STEPS")
	return n
}

func startSubjects(t *testing.T) (servers []*harness.Server) {
	if path := os.Getenv("TEST_SERVER"); path != "" {
		return append(servers, harness.RedisAt(t, path))
	}
	for _, shards := range harness.ShardCounts {
		servers = append(servers, harness.Darter(t, shards))
	}
	return servers
}

// stream gives each subtest its own sequence, whichever others are selected.
func stream(seed uint64, name string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(name))
	return rand.New(rand.NewPCG(seed, hash.Sum64()))
}

// run keeps the reference and the servers under test in step.
type run struct {
	t         *testing.T
	reference *harness.Client
	subjects  []subject
	history   [][]string
}

type subject struct {
	*harness.Client
	name string
}

func (r *run) prepare(protocol string) {
	r.send(command{[]string{"HELLO", protocol}, func(want, got harness.Reply) bool {
		return exact(want.Field("proto"), got.Field("proto"))
	}}, plain("FLUSHALL"))
}

func (r *run) lowerLimits(tested []*family) {
	for _, f := range tested {
		for name, value := range f.converted {
			r.reference.Do("CONFIG", "SET", name, value)
			for _, s := range r.subjects {
				s.Must("CONFIG", "SET", name, value)
			}
		}
	}
}

func (r *run) play(g *generator, steps int) {
	for sent := 0; sent < steps; {
		for next := min(sent+keyspaceInterval, steps); sent < next; {
			batch := g.batch()
			r.send(batch...)
			sent += len(batch)
		}
		r.compareKeyspaces(contents)
	}
}

// send runs a pipeline on every server, requires that they agree, and returns
// the reference's replies.
func (r *run) send(commands ...command) []harness.Reply {
	requests := make([][]string, len(commands))
	for i, c := range commands {
		requests[i] = c.args
	}
	start := len(r.history)
	r.history = append(r.history, requests...)
	want := r.reference.Pipeline(requests...)
	inStep := !slices.ContainsFunc(want, metDamagedSketch)
	for _, s := range r.subjects {
		for i, got := range s.Pipeline(requests...) {
			if inStep && !agree(commands[i].compare, want[i], got) {
				r.fail(s, start+i, want[i], got, commands[:i])
			}
		}
	}
	if !inStep {
		r.send(plain("FLUSHALL"))
	}
	return want
}

// metDamagedSketch reports whether Redis refused a HyperLogLog that string commands
// had damaged. It may have changed the sketch first, which darter never does, so
// the servers must start afresh.
func metDamagedSketch(reply harness.Reply) bool {
	return reply.IsError() && strings.HasPrefix(reply.Text, "INVALIDOBJ") || slices.ContainsFunc(reply.Elems, metDamagedSketch)
}

// fail reports the command at a position of the history. For an EXEC, that is
// the first of the queued commands, which end before, whose results differ.
func (r *run) fail(s subject, at int, want, got harness.Reply, before []command) {
	var note string
	if r.history[at][0] == "EXEC" && len(want.Elems) > 0 && len(want.Elems) == len(got.Elems) {
		note = "in a transaction, of which these results are not identical:"
		for i, queued := range before[len(before)-len(want.Elems):] {
			if !exact(want.Elems[i], got.Elems[i]) {
				note += fmt.Sprintf("\n%.60q\n  oracle %.400s\n  darter %.400s", queued.args, want.Elems[i], got.Elems[i])
			}
		}
	} else {
		note = fmt.Sprintf("  oracle %.2000s\n  darter %.2000s\nafter these commands on the same keys:\n%s", want, got, r.related(at))
	}
	r.t.Fatalf("with %s: %.60q\n%s", s.name, r.history[at], note)
}

// related lists the last commands that share a key with the one at a position of the history.
func (r *run) related(at int) string {
	sharesKey := func(arg string) bool { return strings.Contains(arg, ":") && slices.Contains(r.history[at], arg) }
	var lines []string
	for _, args := range r.history[:at] {
		if slices.ContainsFunc(args, sharesKey) {
			lines = append(lines, fmt.Sprintf("  %.60q", args))
		}
	}
	return strings.Join(lines[max(0, len(lines)-historyShown):], "\n")
}

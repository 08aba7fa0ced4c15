package commands

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

var recording = os.Getenv("TEST_RECORD") == "1"

// eachServer runs test on a fresh darter at each shard count.
func eachServer(t *testing.T, test func(t *testing.T, server *harness.Server)) {
	harness.EachShardCount(t, func(t *testing.T, shards int) { test(t, harness.Darter(t, shards)) })
}

func TestTranscripts(t *testing.T) {
	if recording {
		t.Skip("only an oracle's replies are recorded")
	}
	eachTranscript(t, func(t *testing.T, path string) {
		eachServer(t, func(t *testing.T, server *harness.Server) { play(t, server, path) })
	})
}

func TestOracleAgrees(t *testing.T) {
	if os.Getenv("TEST_ORACLE") != "1" && !recording {
		harness.Soak(t)
	}
	eachTranscript(t, func(t *testing.T, path string) {
		text, err := os.ReadFile(path)
		require.NoError(t, err)
		switch lines := strings.Split(string(text), "\n"); {
		case slices.Contains(lines, "darter-only"):
		case slices.Contains(lines, "valkey-only"):
			play(t, harness.Valkey91.Start(t), path)
		default:
			play(t, harness.Redis88.Start(t), path)
		}
	})
}

func eachTranscript(t *testing.T, test func(t *testing.T, path string)) {
	paths, err := filepath.Glob("testdata/*/*.txt")
	require.NoError(t, err)
	for _, path := range paths {
		t.Run(strings.TrimSuffix(strings.TrimPrefix(path, "testdata/"), ".txt"), func(t *testing.T) {
			t.Parallel()
			test(t, path)
		})
	}
}

// player runs one transcript on one server.
type player struct {
	t       *testing.T
	server  *harness.Server
	clients map[string]*harness.Client
	where   string // the current line and its position, for failures
}

func play(t *testing.T, server *harness.Server, path string) {
	p := &player{t: t, server: server, clients: map[string]*harness.Client{}}
	text, err := os.ReadFile(path)
	require.NoError(p.t, err)
	lines := strings.Split(string(text), "\n")
	for i, line := range lines {
		line = strings.TrimSpace(line)
		if line == "" || line[0] == '#' {
			continue
		}
		p.where = fmt.Sprintf("%s:%d: %s", path, i+1, line)
		s, err := parseStep(line)
		p.check(err)
		if recording && s.verb == "" && slices.Contains([]string{"", "sorted", "pairs"}, s.want) {
			lines[i] = line + " " + strings.TrimPrefix(p.exchange(s), s.want+" ")
		} else {
			p.run(s)
		}
	}
	if recorded := strings.Join(lines, "\n"); recorded != string(text) {
		require.NoError(p.t, os.WriteFile(path, []byte(recorded), 0o644))
	}
}

func (p *player) run(s step) {
	switch s.verb {
	case "":
		if got := p.exchange(s); !p.matches(s.want, got) {
			p.t.Errorf("%s\n got %s", p.where, got)
		}
	case "until":
		var got string
		if !harness.Poll(func() bool { got = p.exchange(s); return p.matches(s.want, got) }) {
			p.t.Fatalf("%s\n still %s", p.where, got)
		}
	case "send":
		p.check(p.client(s.connection).TryWrite(harness.Encode(s.args)))
	case "blocked":
		observer := p.client("observer")
		harness.Eventually(p.t, p.where, func() bool { return observer.Info("clients")["blocked_clients"] == s.args[0] })
	case "times":
		p.repeat(s)
	case "close":
		p.client(s.connection).Close()
		delete(p.clients, s.connection)
	}
}

// exchange sends the step's command, if it has one, and returns the reply in
// the form that the step expects.
func (p *player) exchange(s step) string {
	client := p.client(s.connection)
	var reply harness.Reply
	var err error
	if len(s.args) > 0 {
		reply, err = client.Try(s.args)
	} else {
		reply, err = client.TryReceive()
	}
	if s.want == "closed" && harness.IsClosed(err) {
		delete(p.clients, s.connection)
		return "closed"
	}
	p.check(err)
	switch form, _ := cutWord(s.want); form {
	case "sorted":
		return "sorted " + reply.Sorted().String()
	case "pairs":
		return "pairs " + reply.SortedPairs().String()
	}
	// Editors drop the space that ends some of Redis's errors.
	return strings.TrimRight(reply.String(), " ")
}

func (p *player) matches(want, got string) bool {
	if len(want) > 1 && want[0] == '/' && want[len(want)-1] == '/' {
		matched, err := regexp.MatchString("^(?:"+want[1:len(want)-1]+")$", got)
		p.check(err)
		return matched
	}
	return got == want || want == "?" && got[0] != '-'
}

func (p *player) repeat(s step) {
	count, err := strconv.Atoi(s.args[0])
	p.check(err)
	commands := make([][]string, count)
	for i := range commands {
		for _, arg := range s.args[1:] {
			commands[i] = append(commands[i], strings.ReplaceAll(arg, "%i", strconv.Itoa(i)))
		}
	}
	replies, err := p.client(s.connection).TryPipeline(commands...)
	p.check(err)
	if i := slices.IndexFunc(replies, harness.Reply.IsError); i >= 0 {
		p.t.Fatalf("%s\n got %s at %%i = %d", p.where, replies[i], i)
	}
}

func (p *player) client(name string) *harness.Client {
	if p.clients[name] == nil {
		p.clients[name] = p.server.Dial(p.t)
	}
	return p.clients[name]
}

func (p *player) check(err error) {
	if err != nil {
		p.t.Fatalf("%s\n %v", p.where, err)
	}
}

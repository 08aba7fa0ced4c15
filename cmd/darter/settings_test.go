package main

import (
	"log/slog"
	"os"
	"regexp"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"
)

// slash matches whatever could spell one. Without it, no path leaves the test's folder.
var slash = regexp.MustCompile(`(?i)/|x\x00*2\x00*f`)

// FuzzSettings loads a file, and then gives one more setting a value. What is accepted
// must be taken by CONFIG SET as CONFIG GET shows it, and be the same after CONFIG REWRITE
// and a restart. No node is started.
func FuzzSettings(f *testing.F) {
	const path = "darter.conf"
	defaults := newNode().engine.Config.Get([]string{"*"})
	for i, file := range []string{
		"# a comment\nport 7000\r\nbind 127.0.0.1 -::1\nsave 60 1\nsave \"\"\nsave 1 2 3 4\nmaxmemory 50%\nrequirepass \"a \\x00\\n'\"\n",
		"user alice on >secret ~a* &b +@read (+set %W~c)\nrename-command flushall \"\"\nacl-pubsub-default allchannels\ninclude other*\n",
		"client-output-buffer-limit pubsub 1mb 1k 5\nnotify-keyspace-events KEA\nlatency-tracking-info-percentiles 50 99.9\nunixsocketperm 770\n",
		"cpus 0-1,3\nreplicaof localhost 1\ntls-protocols \"TLSv1.2 TLSv1.3\"\nshutdown-on-sigint nosave now\nmaxmemory-clients 1g\nhz 10\n",
		"cluster-join a:1,b:2\nhttp-allowed-hosts a b\ncluster-announce-ip a\nappendfilename 'a b'\ndbfilename b\nloglevel DEBUG\n",
		"\xff\xfep\x00o\x00r\x00t\x00 \x001\x00",
	} {
		f.Add(file, uint16(40*i), "1")
	}
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.DiscardHandler))
	folder := f.TempDir()
	f.Fuzz(func(t *testing.T, file string, setting uint16, value string) {
		if slash.MatchString(file + value) {
			t.Skip()
		}
		t.Chdir(folder)
		require.NoError(t, os.WriteFile(path, []byte(file), 0o600))
		e := newNode().engine
		if e.Config.Load([]string{path}, nil) != nil {
			return
		}
		_ = e.Config.Load([]string{"--" + defaults[2*int(setting)%len(defaults)] + "=" + value}, nil) // a refusal changes nothing
		if e.Prepare() != nil {
			return
		}
		values := e.Config.Get([]string{"*"})
		for pair := range slices.Chunk(values, 2) {
			require.NoError(t, e.Config.Set(pair))
		}
		require.Equal(t, values, e.Config.Get([]string{"*"}))

		require.NoError(t, e.Config.Rewrite())
		rewritten, err := os.ReadFile(path)
		require.NoError(t, err)
		restarted := newNode().engine
		require.NoError(t, restarted.Config.Load([]string{path}, nil), "%q", rewritten)
		require.NoError(t, restarted.Prepare(), "%q", rewritten)
		require.Equal(t, values, restarted.Config.Get([]string{"*"}), "%q", rewritten)
	})
}

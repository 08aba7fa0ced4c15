package harness

import (
	"bufio"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func read(wire string) (Reply, error) { return ReadReply(bufio.NewReader(strings.NewReader(wire))) }

func TestRepliesFlattenWithTheirTypes(t *testing.T) {
	for wire, want := range map[string]string{
		"-ERR no such key\r\n":             "-ERR no such key",
		"$3\r\na\r\xff\r\n":                `$"a\r\xff"`,
		"*3\r\n$-1\r\n*-1\r\n_\r\n":        "*3 $nil *nil _",
		"%1\r\n+k\r\n~2\r\n,1.5\r\n#t\r\n": "%1 +k ~2 ,1.5 #t",
		">2\r\n=5\r\ntxt:a\r\n(12345\r\n":  `>2 ="txt:a" (12345`,
	} {
		reply, err := read(wire)
		require.NoError(t, err)
		require.Equal(t, want, reply.String())
	}
}

func TestMalformedRepliesAreErrors(t *testing.T) {
	for _, wire := range []string{"+OK\n", "\r\n", "?1\r\n", "$1\r\nab\r\n", "*2\r\n:1\r\n", "%-1\r\n"} {
		_, err := read(wire)
		require.Error(t, err, "%q", wire)
	}
}

func TestSortingKeepsPairsTogether(t *testing.T) {
	reply, err := read("*4\r\n+b\r\n:1\r\n+a\r\n:2\r\n")
	require.NoError(t, err)
	require.Equal(t, "*4 +a :2 +b :1", reply.SortedPairs().String())
	require.Equal(t, "*4 +a +b :1 :2", reply.Sorted().String())
}

func TestARestartKeepsThePortAndDirectory(t *testing.T) {
	server := Redis(t)
	client := server.Dial(t)
	client.Pipeline([]string{"SET", "k", "saved"}, []string{"SAVE"}, []string{"SET", "k", "lost"})
	server.Kill()
	client.ExpectClosed()
	server.Restart()
	server.Dial(t).Expect(`$"saved"`, "GET", "k")
	server.Stop()
	require.Equal(t, 2, strings.Count(server.Log(), "Ready to accept connections"))
}

package order

import (
	"bufio"
	"io"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/test/harness"
)

func TestPipeIsAClientLikeAnyOther(t *testing.T) {
	server, value := start(t, 2), strings.Repeat("v", 1<<20)
	pipe, err := server.Sessions.NewPipe(session.Peer{Addr: "pipe:1", Local: true})
	require.NoError(t, err)
	_, err = pipe.Write(append(harness.Encode("SET", "k", value), strings.Repeat("GET k\n", 40)+"BLPOP none 0\n"...))
	require.NoError(t, err)
	replies := bufio.NewReader(pipe)
	for i := range 41 {
		reply, err := harness.ReadReply(replies)
		require.NoError(t, err)
		require.True(t, i == 0 || reply.Text == value)
	}
	server.dial(t).Expect(":1", "CLIENT", "KILL", "ADDR", "pipe:1")
	_, err = replies.ReadByte()
	require.ErrorIs(t, err, io.EOF)
}

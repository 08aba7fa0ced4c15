package proxy

import (
	"bufio"
	"bytes"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// FuzzReadReply requires that a reply is kept as it came, and that the link is at the
// same place after it whether or not the client had room.
func FuzzReadReply(f *testing.F) {
	f.Add([]byte("*3\r\n$70\r\n" + string(make([]byte, 70)) + "\r\n%1\r\n+a\r\n~1\r\n,1.5\r\n$-1\r\n=5\r\ntxt:a\r\n"))
	f.Add([]byte("$9223372036854775807\r\n"))
	f.Fuzz(func(t *testing.T, replies []byte) {
		read := func(roomBytes int64) (reply []byte, taken int, err error) {
			var room atomic.Int64
			room.Store(roomBytes)
			source := bytes.NewReader(replies)
			in := bufio.NewReaderSize(source, 16)
			_, reply, err = readReply(in, []byte("earlier"), &room)
			return reply, len(replies) - source.Len() - in.Buffered(), err
		}
		reply, taken, err := read(int64(len(replies)))
		_, skipped, skipErr := read(0)
		require.Equal(t, err == nil, skipErr == nil)
		if err == nil {
			require.Equal(t, replies[:taken], reply)
			require.Equal(t, taken, skipped)
		}
	})
}

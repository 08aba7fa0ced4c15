package frames

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAFrameCountsOnItsLastByteWhereverTheStreamIsSplit(t *testing.T) {
	frames := []string{
		"+OK\r\n", ":-12\r\n", "$-1\r\n", "$0\r\n\r\n", "$12\r\n-ERR\r\n*3\r\n$1\r\n", "*0\r\n", "*-1\r\n",
		"*3\r\n*2\r\n$1\r\na\r\n*0\r\n$-1\r\n*1\r\n*1\r\n$2\r\nbc\r\n", "+12 monkeys\r\n",
	}
	stream := []byte(strings.Join(frames, ""))
	endedBy := func(offset int) (n int) {
		for _, frame := range frames {
			offset -= len(frame)
			if offset >= 0 {
				n++
			}
		}
		return n
	}
	for i := range len(stream) {
		for j := i; j <= len(stream); j++ {
			var c Counter
			from, total := 0, 0
			for _, to := range []int{i, j, len(stream)} {
				n, err := c.Feed(stream[from:to])
				require.NoError(t, err)
				from, total = to, total+n
				require.Equal(t, endedBy(to), total, "split at %d and %d", i, j)
			}
			require.EqualValues(t, 3, c.Nulls)
		}
	}
}

func TestAnErrorInsideAnArrayIsReportedWhole(t *testing.T) {
	var c Counter
	_, err := c.Feed([]byte("*2\r\n+OK\r\n-WRONGTYPE no"))
	require.NoError(t, err)
	_, err = c.Feed([]byte("t a list\r\n"))
	require.Equal(t, ErrorReply("WRONGTYPE not a list"), err)
}

func TestOtherProtocolsAreRefused(t *testing.T) {
	for _, stream := range []string{
		"HTTP/1.1 400 Bad Request\r\n", "$\r\n", "\n\n", "$99999999999999999999\r\n", strings.Repeat("+", 5000),
	} {
		_, err := new(Counter).Feed([]byte(stream))
		require.ErrorContains(t, err, "not RESP2")
	}
}

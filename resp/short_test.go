package resp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// requireAgreement checks that whatever ParseShort takes, a Parser reads in the same way.
func requireAgreement(t *testing.T, input []byte) (taken bool) {
	room := make([][]byte, 9)
	count, size := ParseShort(input, room)
	if size == 0 {
		return false
	}
	// With no room for arguments, a Parser never takes the short way.
	args, want, err := (&Parser{MaxBulkBytes: 1 << 20}).Next(input, nil)
	require.NoError(t, err, "%q", input)
	require.Equal(t, want, size, "%q", input)
	require.Equal(t, args, room[:count], "%q", input)
	return true
}

func shortRequest(length int) []byte {
	return fmt.Appendf(nil, "*2\r\n$%d\r\n%s\r\n$3\r\nend\r\n", length, strings.Repeat("7", length))
}

func TestARequestIsShortUpToThreeDigitsAndOnlyOnceItIsWhole(t *testing.T) {
	for length := range maxShortBytes + 3 {
		request := shortRequest(length)
		require.Equal(t, length <= maxShortBytes, requireAgreement(t, request), "length %d", length)
		for cut := range request {
			_, size := ParseShort(request[:cut], make([][]byte, 2))
			require.Zero(t, size)
		}
	}
	_, size := ParseShort(shortRequest(5), make([][]byte, 1))
	require.Zero(t, size, "it lacks room")
}

func TestNoChangeToAHeaderIsReadDifferentlyByTheShortWay(t *testing.T) {
	for _, length := range []int{0, 5, 10, 57, 100, 345} {
		for at := range 11 {
			for value := range 256 {
				request := append(shortRequest(length), shortRequest(maxShortBytes)...)
				request[at] = byte(value)
				requireAgreement(t, request)
			}
		}
	}
}

func FuzzParseShort(f *testing.F) {
	for input := range requests {
		f.Add([]byte(input))
	}
	f.Fuzz(func(t *testing.T, input []byte) { requireAgreement(t, input) })
}

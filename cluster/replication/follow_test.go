package replication

import (
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/resp"
)

// frame returns what a replica would apply of a stream that arrives in pieces of a size.
func frame(stream []byte, pieceBytes int) (whole string, err error) {
	f := framer{parser: resp.Parser{MaxBulkBytes: math.MaxInt64}}
	var received []byte
	for piece := range slices.Chunk(stream, pieceBytes) {
		received = append(received, piece...)
		err = f.scan(received)
		whole += string(received[:f.whole])
		if err != nil {
			break
		}
		received = f.drop(received)
	}
	return whole, err
}

// FuzzFramer requires that a stream is framed alike however it arrives.
func FuzzFramer(f *testing.F) {
	f.Add([]byte("*1\r\n$5\r\nMULTI\r\n*2\r\n$3\r\nDEL\r\n$1\r\na\r\n*1\r\n$4\r\nexec\r\n\nREPLCONF GETACK *\r\nmulti\nset a 'b'\n"), uint8(0))
	f.Fuzz(func(t *testing.T, stream []byte, pieceBytes uint8) {
		stream = stream[:min(len(stream), 4096)]
		whole, err := frame(stream, len(stream)+1)
		pieces, piecesErr := frame(stream, int(pieceBytes)+1)
		require.Equal(t, whole, pieces)
		require.Equal(t, err, piecesErr)
		require.Equal(t, string(stream[:len(whole)]), whole)
		again, err := frame([]byte(whole), len(whole)+1)
		require.NoError(t, err)
		require.Equal(t, whole, again)
	})
}

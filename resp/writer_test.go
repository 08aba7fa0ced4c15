package resp

import (
	"errors"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestEachVersionHasItsOwnForms(t *testing.T) {
	for resp3, want := range map[bool]string{
		false: "*2\r\n$-1\r\n*-1\r\n*0\r\n$3\r\n1.5\r\n:1\r\n$1\r\na\r\n-ERR a b\r\n",
		true:  "%1\r\n_\r\n_\r\n~0\r\n,1.5\r\n#t\r\n=5\r\ntxt:a\r\n-ERR a b\r\n",
	} {
		w := Writer{RESP3: resp3}
		w.Map(1)
		w.Null()
		w.NullArray()
		w.Set(0)
		w.Double(1.5)
		w.Bool(true)
		w.Text("a")
		w.Error(errors.New("a\nb"))
		require.Equal(t, want, string(w.Buf))
	}
}

func TestHeaderGoesBeforeElementsWrittenEarlier(t *testing.T) {
	var w Writer
	w.OK()
	mark := w.Mark()
	w.Int(-120)
	w.BulkInt(42)
	w.ArrayAt(mark, 2)
	require.Equal(t, "+OK\r\n*2\r\n:-120\r\n$2\r\n42\r\n", string(w.Buf))
}

func TestWriterStopsGrowingAtItsLimit(t *testing.T) {
	w := Writer{Limit: 1000}
	for range 1000 {
		w.Bulk(make([]byte, 100))
	}
	require.True(t, w.Full())
	require.Less(t, cap(w.Buf), 4000)
}

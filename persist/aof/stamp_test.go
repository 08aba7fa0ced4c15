package aof

import (
	"bytes"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/vfs/vfstest"
)

// stampedPart returns a part that goes on from a stamp. Each round's stamp is its number, and "last" follows them.
func stampedPart(t *testing.T, from string, rounds [][]byte) []byte {
	p, err := NewFolder(vfstest.New(), vfstest.Root, "log").createPart(entry{name: "part"})
	require.NoError(t, err)
	p.stamp = from
	for i, effects := range rounds {
		p.addStamped(effects, strconv.Itoa(i+1))
		require.NoError(t, p.flush())
	}
	p.addStamped(nil, "last")
	require.NoError(t, p.flush())
	data := make([]byte, p.size.Load())
	_, err = p.file.ReadAt(data, 0)
	require.NoError(t, err)
	return data
}

func stampsOf(before string, data []byte) (Contents, error) {
	return scan("part", bytes.NewReader(data), 0, int64(len(data)), Stamps{Stamp: before}, func([]byte, int64) error { return nil })
}

func TestAPartCutOrChangedAnywhereHasTheStampOfItsLastWholeRound(t *testing.T) {
	data := stampedPart(t, "0", sampleRounds)
	for at := range data {
		changed := bytes.Clone(data)
		changed[at] ^= 1
		for _, damaged := range [][]byte{data[:at], changed} {
			contents, _ := stampsOf("0", damaged) // damage ends it as a torn tail does
			want := strconv.Itoa(bytes.Count(data[:at], exec))
			require.Equal(t, want, contents.Stamp, at)

			// The next start cuts it there, and adds a mark.
			contents, err := stampsOf("0", header{offset: contents.End}.appendTo(bytes.Clone(damaged[:contents.End])))
			require.NoError(t, err)
			require.Equal(t, want, contents.Stamp, at)
		}
	}
	contents, err := stampsOf("0", data)
	require.NoError(t, err)
	require.Equal(t, "last", contents.Stamp)
	require.Nil(t, contents.Note)
}

func TestNoStampCountsAfterMissingRounds(t *testing.T) {
	data := stampedPart(t, "7", sampleRounds)
	contents, err := stampsOf("6", data)
	require.NoError(t, err)
	require.Equal(t, Stamps{Stamped: true, Gap: true}, contents.Stamps)

	from, to := bytes.LastIndex(data, []byte(notePrefix+stampNext)), bytes.LastIndex(data, []byte(notePrefix))
	contents, err = stampsOf("7", slices.Delete(data, from, to))
	require.ErrorIs(t, err, errMoved)
	require.Equal(t, "2", contents.Stamp)
}

func TestARoundWithNoStampVoidsTheLast(t *testing.T) {
	contents, err := stampsOf("7", writePart(t, sampleRounds, 3))
	require.NoError(t, err)
	require.Empty(t, contents.Stamp)
}

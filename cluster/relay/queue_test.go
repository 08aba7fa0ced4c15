package relay

import (
	"bufio"
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

// taken returns the texts of a reader's next messages, as a receiver reads them.
func taken(t *testing.T, q *queue, r *reader) (texts string) {
	in := bufio.NewReader(bytes.NewReader(bytes.Join(q.take(r, nil), nil)))
	batch, err := readBatch(in)
	require.True(t, err == nil || len(batch) == 0, err)
	for _, m := range batch {
		require.Equal(t, "channel", string(m.channel))
		texts += string(m.text)
	}
	return texts
}

func publish(q *queue, texts ...string) {
	for _, text := range texts {
		q.add([]byte("channel"), []byte(text))
	}
}

func TestANewConnectionRepeatsOnlyWhatIsUnacknowledged(t *testing.T) {
	q := &queue{limit: 1 << 10}
	r, restarted := q.join(), q.join()
	publish(q, "a", "b", "c")
	require.Equal(t, "abc", taken(t, q, r))
	require.Equal(t, "abc", taken(t, q, restarted))
	q.acknowledge(r, 1)
	publish(q, "d")
	q.resume(r, true)
	q.resume(restarted, false)
	require.Equal(t, "bcd", taken(t, q, r))
	require.Equal(t, "d", taken(t, q, restarted))
	q.acknowledge(r, 4)
	q.leave(restarted)
	require.Empty(t, q.frames)
	require.Zero(t, q.bytes)
}

func TestAMessageLargerThanTheQueueGetsThrough(t *testing.T) {
	q := &queue{limit: 200}
	r, large := q.join(), string(make([]byte, 1000))
	publish(q, large, "after")
	require.Equal(t, large+"after", taken(t, q, r))
}

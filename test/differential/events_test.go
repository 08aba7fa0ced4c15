package differential

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const (
	eventChannels = "__*"
	endOfEvents   = "__keyspace@end"
)

// listener collects the keyspace events of one server.
type listener struct{ control, subscriber *harness.Client }

func listen(t *testing.T, server *harness.Server) listener {
	l := listener{server.Dial(t), server.Dial(t)}
	l.control.Must("CONFIG", "SET", "notify-keyspace-events", "KAnocSTIV")
	l.subscriber.Must("PSUBSCRIBE", eventChannels)
	return l
}

// take returns the events since the last call, for each channel in their order.
func (l listener) take() map[string]string {
	l.control.Must("PUBLISH", endOfEvents, "")
	events := map[string]string{}
	for {
		message := l.subscriber.Receive().Strings()
		if message[2] == endOfEvents {
			return events
		}
		key := strings.TrimPrefix(message[2], "__keyspace")
		events[key] += message[3] + " "
	}
}

func TestKeyspaceEventsMatchRedis(t *testing.T) {
	t.Parallel()
	reference, server := harness.Redis88.Start(t), harness.Darter(t, 2)
	r := &run{t: t, reference: reference.Dial(t), subjects: []subject{{server.Dial(t), "notifications"}}}
	want, got := listen(t, reference), listen(t, server)
	g := &generator{Rand: harness.Rand(t), tested: judgedBy(harness.Redis88, families...)}
	for len(r.history) < steps(t) {
		start, commands := len(r.history), g.next()
		r.send(commands...)
		wanted, gotten := want.take(), got.take()
		if startedAfresh := len(r.history) > start+len(commands); !startedAfresh {
			require.Equal(t, wanted, gotten, "%.60q", r.history[start:])
		}
	}
}

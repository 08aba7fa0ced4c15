package network

import (
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestClientThatLeavesDuringALongPauseFreesItsPlace(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		server := harness.Darter(t, 2)
		admin, leaver := server.Dial(t), server.Dial(t)
		admin.Must("CLIENT", "PAUSE", 600_000, "WRITE")
		leaver.Send("SET", "k", 1)
		leaver.HalfClose()
		leaver.ExpectClosed()
		admin.Must("CLIENT", "UNPAUSE")
		admin.Expect("$nil", "GET", "k")
	})
}

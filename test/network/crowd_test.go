package network

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// member is one client of a crowd. Each knows the reply to all that it sends.
type member struct {
	*harness.Client
	id      int64
	count   int
	replies []string // those that it waits for
}

// transfer keeps the two keys equal, unless it is run in part.
const transfer = "MULTI\r\nINCR debits\r\nINCR credits\r\nEXEC\r\n"

func (s *site) join(random *rand.Rand) *member {
	c := s.dial([]string{"tcp", "unix"}[random.IntN(2)])
	return &member{Client: c, id: c.Int("CLIENT", "ID")}
}

func (m *member) sendPipeline(random *rand.Rand) {
	var requests strings.Builder
	for range 1 + random.IntN(8) {
		m.count++
		switch value := fmt.Sprint(m.id, "-", m.count, pattern(random.IntN(200))); random.IntN(3) {
		case 0:
			fmt.Fprintf(&requests, "SET a%d %s\r\nGET a%[1]d\r\n", m.id, value)
			m.replies = append(m.replies, "+OK", fmt.Sprintf("$%q", value))
		case 1:
			fmt.Fprintf(&requests, "MSET a%d %s b%[1]d %[2]s\r\nMGET b%[1]d a%[1]d\r\n", m.id, value)
			m.replies = append(m.replies, "+OK", fmt.Sprintf("*2 $%q $%[1]q", value))
		default:
			fmt.Fprintf(&requests, "SET a%d %s\r\nRENAME a%[1]d b%[1]d\r\nGETDEL b%[1]d\r\n", m.id, value)
			m.replies = append(m.replies, "+OK", "+OK", fmt.Sprintf("$%q", value))
		}
	}
	m.Write(requests.String())
}

// leave ends the connection, in one of the ways there are, with work under way.
func (m *member) leave(random *rand.Rand, killer *harness.Client) (kills int) {
	transfers := strings.Repeat(transfer, 1+random.IntN(20))
	switch random.IntN(6) {
	case 0:
		m.Write(transfers[:random.IntN(len(transfers))])
		vanish(m.Client)
	case 1:
		m.Write(transfers + "BLPOP never nor 0\r\n")
		m.Close()
	case 2:
		m.Write("WATCH debits credits\r\nSUBSCRIBE news\r\n")
		vanish(m.Client)
	case 3:
		m.Write(transfers + "*x\r\n")
	case 4:
		m.Write(transfers + "QUIT\r\n")
	default:
		m.Write(transfers + "BLPOP never nor 0\r\n")
		killer.Send("CLIENT", "KILL", "ID", m.id)
		return 1
	}
	return 0
}

// A loop with many active clients gathers their reads and runs them together, so
// here a client can end between its read and its turn.
func TestABusyCrowdGetsItsOwnRepliesWhileSomeLeaveMidway(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			s, random := start(t, shards), harness.Rand(t)
			crowd := make([]*member, 24*shards)
			for round := range 60 {
				for i, m := range crowd {
					if m == nil {
						crowd[i] = s.join(random)
					}
				}
				kills := 0
				send := func() {
					for i, m := range crowd {
						m.sendPipeline(random)
						if random.IntN(16) == 0 {
							kills += m.leave(random, s.watcher)
							crowd[i] = nil
						}
					}
				}
				if round%2 == 0 {
					send()
				} else {
					s.whileStopped(send)
				}
				for _, m := range crowd {
					if m != nil {
						expectNext(t, m.Client, m.replies...)
						m.replies = nil
					}
				}
				for range kills {
					expectNext(t, s.watcher, ":1")
				}
			}

			for _, m := range crowd {
				if m != nil {
					m.Close()
				}
			}
			s.awaitClients(0)
			s.awaitFigure("blocked_clients", 0)
			harness.Eventually(t, "no subscriber is left", func() bool { return s.watcher.Int("PUBLISH", "news", "") == 0 })
			totals := s.watcher.Must("MGET", "debits", "credits").Strings()
			require.NotEmpty(t, totals[0])
			require.Equal(t, totals[0], totals[1])
			s.Stop()
		})
	})
}

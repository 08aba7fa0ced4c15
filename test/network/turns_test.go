package network

import (
	"crypto/tls"
	"fmt"
	"net"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// guestsPerLoop, in the bursts of warmUp, make a loop gather its reads into turns.
const guestsPerLoop = 24

// party is a server with a crowd that sends in bursts. The watcher keeps quiet between
// those, since a loop that finds a lone request stops gathering.
type party struct {
	*site
	guests []*guest
	dial   func() *harness.Client
}

// guest is a client and the replies that it has yet to read.
type guest struct {
	*harness.Client
	id, asked int64
	due       []string
	deaf      bool // it reads only when the test says so
}

func eachParty(t *testing.T, test func(t *testing.T, p *party)) {
	harness.EachBackend(t, func(t *testing.T) {
		for network, shards := range map[string]int{"tcp": 1, "tls": 2, "unix": 5} {
			t.Run(fmt.Sprint(network, ",shards=", shards), func(t *testing.T) { test(t, startParty(t, network, shards)) })
		}
	})
}

func startParty(t *testing.T, network string, shards int, flags ...string) *party {
	authority, port := harness.Authority(t), strconv.Itoa(harness.FreePort(t))
	own := authority.Issue(t, "server")
	p := &party{site: start(t, shards, slices.Concat(authority.ServerFlags(own), []string{"--tls-port", port}, flags)...)}
	p.dial = func() *harness.Client {
		switch network {
		case "tcp":
			return harness.Wrap(t, dialNarrow(t, p.Addr))
		case "tls":
			return harness.Wrap(t, tls.Client(dialNarrow(t, "127.0.0.1:"+port), authority.ClientConfig(own)))
		}
		return p.site.dial(network)
	}
	for range guestsPerLoop * shards {
		p.guests = append(p.guests, p.invite())
	}
	return p
}

// dialNarrow opens a connection that is soon full. The kernel sizes the server's buffer by the segment.
func dialNarrow(t *testing.T, address string) net.Conn {
	dialer := net.Dialer{Control: func(_, _ string, raw syscall.RawConn) error {
		return raw.Control(func(fd uintptr) {
			require.NoError(t, syscall.SetsockoptInt(int(fd), syscall.IPPROTO_TCP, syscall.TCP_MAXSEG, 1000))
			require.NoError(t, syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_RCVBUF, 32*kb))
		})
	}}
	conn, err := dialer.Dial("tcp", address)
	require.NoError(t, err)
	return conn
}

func (p *party) invite() *guest {
	c := p.dial()
	return &guest{Client: c, id: c.Int("CLIENT", "ID")}
}

func (g *guest) ask(request string, replies ...string) {
	g.Write(request + "\r\n")
	g.due = append(g.due, replies...)
}

// chat asks for a reply that no other request has.
func (g *guest) chat() {
	g.asked++
	word := fmt.Sprint(g.id, "-", g.asked)
	g.ask(fmt.Sprintf("SET k%d %s\r\nGET k%[1]d", g.id, word), "+OK", `$"`+word+`"`)
}

func (g *guest) catchUp(t *testing.T) {
	t.Helper()
	for i, want := range g.due {
		got := g.Receive().String()
		require.True(t, got == want, "client %d, reply %d: want %.60s, got %.60s", g.id, i, want, got)
	}
	g.due = nil
}

// burst has the server find the requests of all its guests at once.
func (p *party) burst(send func(i int, g *guest)) {
	p.whileStopped(func() {
		for i, g := range p.guests {
			send(i, g)
		}
	})
}

func (p *party) catchUp() {
	for _, g := range p.guests {
		if !g.deaf {
			g.catchUp(p.t)
		}
	}
}

func (p *party) warmUp() {
	for range 7 {
		p.burst(func(_ int, g *guest) { g.chat() })
		p.catchUp()
	}
}

// inTurns warms the loops up for act. Where the kernel counts them, it requires that the ring then makes some sends.
func (p *party) inTurns(act func()) {
	p.t.Helper()
	p.warmUp()
	before, known := harness.RingSends(p.t, p.Pid())
	act()
	if after, _ := harness.RingSends(p.t, p.Pid()); known {
		require.Greater(p.t, after-before, guestsPerLoop/2, "replies leave through the ring")
	}
}

// fillSockets has some guests ask, without reading, for more than their sockets hold. Each
// reply is small enough to leave with those of its turn, so it is there that sends fall short.
func (p *party) fillSockets() (deaf []*guest) {
	const size, values = 15_000, 7
	text := pattern(size + values)
	for i := range values {
		p.watcher.Must("SET", i, text[i:i+size])
	}
	deaf = p.guests[:6]
	for _, g := range deaf {
		g.deaf = true
	}
	hasRoom := func(g *guest) bool {
		return strings.Contains(p.watcher.Must("CLIENT", "LIST", "ID", g.id).Text, " omem=0 ")
	}
	for slices.ContainsFunc(deaf, hasRoom) {
		require.Less(p.t, len(deaf[0].due)*size, heldBackAt, "the sockets never fill")
		p.inTurns(func() {
			for range 20 {
				p.burst(func(i int, g *guest) {
					if i >= len(deaf) {
						g.chat()
						return
					}
					from := (len(g.due) + i) % values
					g.ask(fmt.Sprint("GET ", from), `$"`+text[from:from+size]+`"`)
				})
				p.catchUp()
			}
		})
	}
	return deaf
}

func TestWhatATurnCouldNotSendFollowsInOrderHoweverTheInputEnds(t *testing.T) {
	eachParty(t, func(t *testing.T, p *party) {
		deaf := p.fillSockets()
		p.inTurns(func() {
			p.burst(func(i int, g *guest) {
				g.chat()
				switch i {
				case 0, 1:
					g.HalfClose()
				case 2, 3:
					g.ask("QUIT", "+OK")
				}
			})
			p.catchUp()
		})
		for i, g := range deaf {
			g.catchUp(t)
			if i < 4 {
				g.ExpectClosed()
			}
		}
		p.awaitClients(len(p.guests) - 4)
	})
}

func TestRepliesThatATurnCouldNotSendOutliveAShutdown(t *testing.T) {
	for name, end := range map[string]func(p *party){
		"SIGTERM":  func(p *party) { p.Signal(syscall.SIGTERM) },
		"SHUTDOWN": func(p *party) { p.watcher.Send("SHUTDOWN", "NOSAVE") },
	} {
		t.Run(name, func(t *testing.T) {
			eachParty(t, func(t *testing.T, p *party) {
				p.fillSockets()
				end(p)
				p.watcher.ExpectClosed()
				for _, g := range p.guests {
					g.catchUp(t)
					g.ExpectClosed()
				}
				require.Zero(t, p.Wait())
			})
		})
	}
}

func TestADescriptorThatIsClosedInATurnCarriesNothingToItsNextClient(t *testing.T) {
	eachParty(t, func(t *testing.T, p *party) {
		random := harness.Rand(t)
		for range 4 {
			p.inTurns(func() {
				leavers := random.Perm(len(p.guests) - 1)[:8]
				killer, newcomers := p.guests[len(p.guests)-1], []*harness.Client{}
				p.whileStopped(func() {
					for _, g := range p.guests {
						g.chat()
					}
					for way, i := range leavers {
						switch g := p.guests[i]; way % 4 {
						case 0:
							g.ask("QUIT", "+OK")
						case 1:
							g.HalfClose()
						case 2:
							killer.ask(fmt.Sprint("CLIENT KILL ID ", g.id), ":1")
						default:
							vanish(g.Client)
						}
						newcomers = append(newcomers, p.dial())
					}
				})
				for way, i := range leavers {
					switch g := p.guests[i]; way % 4 {
					case 0, 1:
						g.catchUp(t)
						g.ExpectClosed()
					case 2:
						expectCutOff(t, g.Client)
					}
					p.guests[i] = &guest{Client: newcomers[way], id: newcomers[way].Int("CLIENT", "ID")}
				}
				p.catchUp()
			})
		}
		p.awaitClients(len(p.guests))
		p.Stop()
	})
}

func TestEachBatchOfATurnKeepsItsUserDatabaseAndProtocol(t *testing.T) {
	eachParty(t, func(t *testing.T, p *party) {
		const databases = 7
		p.watcher.Must("ACL", "SETUSER", "reader", "on", ">secret", "~*", "+@all", "-del")
		for i, g := range p.guests {
			g.Must("SELECT", i%databases)
			g.Must("MSET", "a", i%databases, "b", i%databases)
			g.Must("HELLO", 2+i%2)
			if i%3 == 0 {
				g.Must("AUTH", "reader", "secret")
			}
		}
		// What each is told when it is alone is what it must be told in a turn.
		requests := [][]string{{"MGET", "a", "b", "none"}, {"HGETALL", "none"}, {"DEL", "none"}}
		alone := make([][]string, len(p.guests))
		for i, g := range p.guests {
			for _, reply := range g.Pipeline(requests...) {
				alone[i] = append(alone[i], reply.String())
			}
			require.Contains(t, alone[i][0], fmt.Sprintf(`$"%d" $"%[1]d"`, i%databases))
			require.Equal(t, i%3 == 0, strings.HasPrefix(alone[i][2], "-NOPERM"))
		}
		require.NotEqual(t, alone[0][0], alone[databases][0], "the protocols write a null differently")
		p.inTurns(func() {
			for r, request := range requests {
				p.burst(func(i int, g *guest) { g.ask(strings.Join(request, " "), alone[i][r]) })
				p.catchUp()
			}
		})
	})
}

func TestAWriteThatAPauseHoldsDelaysNoOtherReplyOfItsTurn(t *testing.T) {
	eachParty(t, func(t *testing.T, p *party) {
		p.inTurns(func() {
			p.watcher.Must("CLIENT", "PAUSE", 600_000, "WRITE")
			// The lone request has ended one loop's gathering, and the first bursts start it again.
			for round := range 10 {
				writers := p.guests[:round]
				p.burst(func(i int, g *guest) {
					if i == len(writers)-1 {
						g.chat()
					} else if i >= len(writers) {
						g.ask("EXISTS none", ":0")
					}
				})
				for _, g := range p.guests[round:] {
					g.catchUp(t)
				}
			}
		})
		for _, g := range p.guests[:9] {
			p.watcher.Expect(fmt.Sprintf(`$"%d-%d"`, g.id, g.asked-1), "GET", fmt.Sprint("k", g.id))
		}
		p.watcher.Must("CLIENT", "UNPAUSE")
		p.catchUp()
	})
}

// With more loops, a command that takes every shard might rightly come before the others' requests.
func TestACommandThatNeverEndsDelaysNoOtherReplyOfItsTurn(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		for _, request := range []string{"DEBUG SLEEP 600", `EVAL "while true do end" 0`} {
			p := startParty(t, "tcp", 1, "--enable-debug-command", "yes", "--busy-reply-threshold", "600000")
			p.inTurns(func() {
				p.burst(func(i int, g *guest) {
					if i == guestsPerLoop/2 {
						g.ask(request)
					} else {
						g.chat()
					}
				})
				p.catchUp()
			})
			p.Kill()
		}
	})
}

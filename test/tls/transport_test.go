package tls

import (
	"bytes"
	"crypto/tls"
	"io"
	"net"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestStockProgramsWorkOverMutualTLS(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		cli, curl := harness.Need(t, "redis-cli"), harness.Need(t, "curl")
		s := start(t, 2)
		with := func(args ...string) []string {
			return append([]string{"--cacert", s.authority.CertFile, "--cert", s.client.CertFile, "--key", s.client.KeyFile}, args...)
		}
		require.Equal(t, "OK\n", run(t, cli, with("--tls", "-p", s.tlsPort, "SET", "k", "v")...))
		for _, version := range []string{"1.1", "2"} {
			out := run(t, curl, with("-sS", "--noproxy", "*", "--http"+version, "-w", "%{http_version}", "-d", `{"commands":[["GET","k"]]}`,
				"https://127.0.0.1:"+s.httpPort+"/v1/commands")...)
			require.Equal(t, `{"replies":["v"]}`+"\n"+version, out)
		}
		bench := with("--tls", "-p", s.tlsPort, "--fill", "-k", "100", "-d", "40000", "-c", "3", "-P", "16", "-t", "50ms", "-q")
		require.Contains(t, run(t, s.Path, append([]string{"bench"}, bench...)...), "0 misses")
		s.Dial(t).Expect(":101", "DBSIZE")
	})
}

// chopped sends each write in small pieces.
type chopped struct{ net.Conn }

func (c chopped) Write(data []byte) (int, error) {
	for i := 0; i < len(data); i += 3 {
		if _, err := c.Conn.Write(data[i:min(i+3, len(data))]); err != nil {
			return i, err
		}
	}
	return len(data), nil
}

func TestRecordsMayArriveInPieces(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		for _, version := range []uint16{tls.VersionTLS12, tls.VersionTLS13} {
			config := s.config()
			config.MaxVersion = version
			client := harness.Wrap(t, tls.Client(chopped{socket(t, s.tlsPort)}, config))
			for i := range 30 {
				message := strings.Repeat("m", i*i)
				require.Equal(t, message, client.Must("ECHO", message).Text)
			}
		}
	})
}

// corked holds writes back until the next read, so that they share a packet.
type corked struct {
	net.Conn
	held bytes.Buffer
}

func (c *corked) Write(data []byte) (int, error) { return c.held.Write(data) }

func (c *corked) Read(buf []byte) (int, error) {
	if _, err := c.held.WriteTo(c.Conn); err != nil {
		return 0, err
	}
	return c.Conn.Read(buf)
}

func TestARequestThatComesWithTheHandshakeIsAnswered(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 1)
		harness.Wrap(t, tls.Client(&corked{Conn: socket(t, s.tlsPort)}, s.config())).Expect("+PONG", "PING")
	})
}

func TestRepliesSurviveABacklogAPauseAndAHalfClose(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		harness.EachShardCount(t, func(t *testing.T, shards int) {
			s := start(t, shards, "--client-query-buffer-limit", "1mb")
			conn := tls.Client(socket(t, s.tlsPort), s.config())
			client := harness.Wrap(t, conn)
			value := strings.Repeat("0123456789", 50_000)
			client.Expect("+OK", "SET", "k", value)

			// The replies back up until the session stops, and then so does its reading.
			const gets, echoes = 50, 30
			sent := make(chan error, 1)
			go func() {
				requests := bytes.Repeat(harness.Encode("GET", "k"), gets)
				for i := range echoes {
					requests = append(requests, harness.Encode("ECHO", strconv.Itoa(i)+value[:100_000])...)
				}
				_, err := conn.Write(requests)
				if err == nil {
					err = conn.CloseWrite()
				}
				sent <- err
			}()
			watcher := s.Dial(t)
			harness.Eventually(t, "replies back up", func() bool {
				unsent, _ := strconv.Atoi(watcher.Info("clients")["client_recent_max_output_buffer"])
				return unsent > 8<<20
			})
			for range gets {
				require.True(t, client.Receive().Text == value)
			}
			for i := range echoes {
				require.True(t, client.Receive().Text == strconv.Itoa(i)+value[:100_000])
			}
			require.NoError(t, <-sent)
			client.ExpectClosed()
		})
	})
}

func TestPushesAndRefusalsAreEncryptedToo(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		subscriber, publisher := s.dial(t, s.config()), s.Dial(t)
		subscriber.Must("SUBSCRIBE", "news")
		publisher.Expect(":1", "PUBLISH", "news", "hello")
		require.Equal(t, []string{"message", "news", "hello"}, subscriber.Receive().Strings())

		publisher.Expect("+OK", "CONFIG", "SET", "maxclients", 2)
		require.Equal(t, "-ERR max number of clients reached", s.dial(t, s.config()).Receive().String())
	})
}

func TestAForgedRecordEndsOnlyItsConnection(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 1)
		raw := socket(t, s.tlsPort)
		client, other := harness.Wrap(t, tls.Client(raw, s.config())), s.dial(t, s.config())
		client.Expect("+PONG", "PING")
		_, err := raw.Write(append([]byte{23, 3, 3, 0, 32}, make([]byte, 32)...))
		require.NoError(t, err)
		_, err = client.TryReceive()
		require.ErrorContains(t, err, "bad record MAC")
		other.Expect("+PONG", "PING")
	})
}

func TestStalledHandshakesAreCutOffAndHoldNobodyUp(t *testing.T) {
	t.Parallel()
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 1)
		var stalled []net.Conn
		for _, port := range []string{s.tlsPort, s.httpPort} {
			for _, sent := range []string{"", "\x16\x03\x01\x02\x00\x01"} {
				conn := socket(t, port)
				_, err := io.WriteString(conn, sent)
				require.NoError(t, err)
				stalled = append(stalled, conn)
			}
		}
		require.True(t, s.admits(t, s.config()))
		for _, conn := range stalled {
			require.NoError(t, conn.SetDeadline(time.Now().Add(harness.Patience)))
			_, err := io.ReadAll(conn)
			require.True(t, err == nil || harness.IsClosed(err), "%v", err)
		}
		harness.Eventually(t, "the log says so", func() bool { return strings.Contains(s.Log(), "a TLS handshake failed") })
	})
}

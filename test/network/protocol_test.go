package network

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestInlineCommandsMixWithArrays(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		c := start(t, 2).dial("tcp")
		c.Write("PING\n" + "\r\n  \r\n*0\r\n*-1\r\n" + `  MSET	a "one\x20\"two\"\n" b 'it\'s' c ""` + "\r\n" +
			"*2\r\n$3\r\nGET\r\n$1\r\na\r\n" + "mget b c\r\n")
		expectNext(t, c, "+PONG", "+OK", `$"one \"two\"\n"`, `*2 $"it's" $""`)
	})
}

func TestARequestMayArriveAByteAtATime(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		c := s.dial("tcp")
		c.Must("PING")
		for _, request := range []string{"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$4\r\na\r\nb\r\n", "SET other 'a b'\r\n"} {
			for i := range len(request) - 1 {
				c.Write(request[i : i+1])
				s.awaitNewest("qbuf", i+1)
			}
			c.Write("\n")
			expectNext(t, c, "+OK")
		}
		c.Expect(`*2 $"a\r\nb" $"a b"`, "MGET", "k", "other")
	})
}

func TestCommandsBehindManyEmptyLinesAreRun(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		c := s.dial("tcp")
		c.Send("BLPOP", "gate", 0)
		s.awaitFigure("blocked_clients", 1)
		requests := strings.Repeat("\r\n", mb) + "PING\r\n"
		c.Write(requests)
		s.awaitNewest("qbuf", len(requests))
		s.watcher.Must("RPUSH", "gate", "open")
		expectNext(t, c, `*2 $"gate" $"open"`, "+PONG")
	})
}

func TestAProtocolErrorClosesOnlyItsConnection(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		tooLong := strings.Repeat("1", 64*kb)
		for i, bad := range []struct{ request, cause string }{
			{"*x\r\nINCR n\r\n", "invalid multibulk length"},
			{"*2147483648\r\nINCR n\r\n", "invalid multibulk length"},
			{"*1\r\nPING\r\nINCR n\r\n", "expected '$', got 'P'"},
			{"*1\r\n$x\r\nINCR n\r\n", "invalid bulk length"},
			{"*1\r\n$-1\r\nINCR n\r\n", "invalid bulk length"},
			{"*1\r\n$536870913\r\n", "invalid bulk length"},
			{"*1\r\n$99999999999999999999\r\n", "invalid bulk length"},
			{"ECHO \"open\r\nINCR n\r\n", "unbalanced quotes in request"},
			{"ECHO 'a'b\r\nINCR n\r\n", "unbalanced quotes in request"},
			{"x" + tooLong, "too big inline request"},
			{"*" + tooLong, "too big mbulk count string"},
			{"*1\r\n$" + tooLong, "too big bulk count string"},
		} {
			c := s.dial("tcp")
			c.Write("INCR n\r\n" + bad.request)
			expectNext(t, c, fmt.Sprint(":", i+1), "-ERR Protocol error: "+bad.cause)
			c.ExpectClosed()
			s.watcher.Expect(fmt.Sprintf(`$"%d"`, i+1), "GET", "n")
		}
		s.awaitClients(0)
	})
}

func TestAnInlineRequestOf64KBWorks(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		c := start(t, 1).dial("tcp")
		word := pattern(64*kb - len("ECHO \r\n"))
		c.Write("ECHO " + word + "\r\n")
		expectValue(t, word, c.Receive())
	})
}

func TestCommandsInAnHTTPRequestAreNotRun(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		for _, head := range slices.Repeat([]string{"POST / HTTP/1.1\r\n", "PUT / HTTP/1.1\r\nHost: localhost\r\n"}, 5) {
			c := s.dial("tcp")
			c.Write(head + "Content-Length: 9\r\n\r\nSET k 1\r\n")
			expectCutOff(t, c)
		}
		s.watcher.Expect(":0", "DBSIZE")
		require.Contains(t, []int{1, 2}, strings.Count(s.Log(), "sent HTTP to the RESP port"), "it is logged once a minute")
	})
}

func TestLimitsAreSmallUntilAUTH(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2)
		s.watcher.Must("CONFIG", "SET", "requirepass", "secret")
		for request, cause := range map[string]string{
			"*11\r\n":          "unauthenticated multibulk length",
			"*1\r\n$16385\r\n": "unauthenticated bulk length",
		} {
			c := s.dial("tcp")
			c.Expect("-NOAUTH Authentication required.", "MGET", pattern(16*kb), strings.Fields("2 3 4 5 6 7 8 9"))
			c.Write(request)
			expectNext(t, c, "-ERR Protocol error: "+cause)
			c.ExpectClosed()
		}

		// They are lifted for the very next request, though it came in the same write.
		value := pattern(4 * mb)
		replies := s.dial("tcp").Pipeline([]string{"AUTH", "secret"}, []string{"ECHO", value}, strings.Fields("DEL 1 2 3 4 5 6 7 8 9 10 11"))
		expectValue(t, value, replies[1])
		require.Equal(t, ":0", replies[2].String())
	})
}

// Keys are found on the event loop, where no panic is caught. A transaction whose
// watched key has changed has all its commands routed, and runs none.
func TestNoArgumentsUpsetTheSearchForKeys(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		c, random := start(t, 5).watcher, harness.Rand(t)
		words := strings.Fields(`0 1 2 3 -1 -2 2147483647 4294967297 9223372036854775807 -9223372036854775808
		k {} streams keys store storedist by get block count limit group nosave`)
		words = append(words, "")
		for _, name := range c.Must("COMMAND", "LIST").Strings() {
			if strings.Contains(" multi exec discard watch reset quit ", " "+name+" ") {
				continue
			}
			var commands [][]string
			const tries = 24
			for range tries {
				command := strings.Split(name, "|")
				for range random.IntN(8) {
					command = append(command, words[random.IntN(len(words))])
				}
				commands = append(commands, []string{"WATCH", "w"}, []string{"INCR", "w"}, []string{"MULTI"}, command, []string{"EXEC"})
			}
			replies := c.Pipeline(commands...)
			for i := 4; i < len(replies); i += 5 {
				require.True(t, replies[i].Null || strings.HasPrefix(replies[i].Text, "EXECABORT"), "%q: %s", commands[i-1], replies[i])
			}
		}
	})
}

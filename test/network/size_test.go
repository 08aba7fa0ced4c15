package network

import (
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestARequestOfAMillionArgumentsWorks(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		const keys, repeats = 10, 100_000
		s := start(t, 2)
		var round strings.Builder
		for i := range keys {
			fmt.Fprintf(&round, "$1\r\n%d\r\n", i)
		}
		s.watcher.Must("MSET", 0, "a", 4, "b", 9, "c")
		s.watcher.Write(fmt.Sprintf("*%d\r\n$6\r\nEXISTS\r\n%s", 1+keys*repeats, strings.Repeat(round.String(), repeats)))
		expectNext(t, s.watcher, fmt.Sprint(":", 3*repeats))
	})
}

func TestALargeValueComesBackWhole(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		storeAndFetch(t, 20*mb)
	})
}

func TestAValueOf512MBComesBackWhole(t *testing.T) {
	harness.Soak(t)
	harness.EachBackend(t, func(t *testing.T) {
		c := storeAndFetch(t, 512*mb)
		c.Expect("-ERR string exceeds maximum allowed size (proto-max-bulk-len)", "APPEND", "k", "x")
	})
}

func TestLargeRequestsAmongSmallOnesAreEachRunOnce(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		c, sizes := start(t, 2).dial("tcp"), []int{16*kb - 1, 16 * kb, 64*kb + 1, 3, mb + 7, 100 * kb, 0, 3 * mb}
		var requests []byte
		for i, size := range sizes {
			requests = append(requests, harness.Encode("SET", i, pattern(size))...)
			requests = append(requests, "INCR count\r\n"...)
		}
		c.Write(string(requests))
		for i := range sizes {
			expectNext(t, c, "+OK")
			expectNext(t, c, fmt.Sprint(":", i+1))
		}
		for i, size := range sizes {
			expectValue(t, pattern(size), c.Do("GET", i))
		}
	})
}

func storeAndFetch(t *testing.T, size int) *harness.Client {
	c, value := start(t, 2).watcher, pattern(size)
	c.Write(fmt.Sprintf("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$%d\r\n", size))
	for at := 0; at < size; at += mb {
		c.Write(value[at : at+mb])
	}
	c.Write("\r\nGET k\r\nSTRLEN k\r\n")
	expectNext(t, c, "+OK")
	expectValue(t, value, c.Receive())
	expectNext(t, c, ":"+strconv.Itoa(size))
	return c
}

func TestAnArgumentPastProtoMaxBulkLenIsRefusedAtItsHeader(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		c := start(t, 2, "--proto-max-bulk-len", "1mb").dial("tcp")
		c.Expect("+OK", "SET", "k", pattern(mb))
		c.Write(fmt.Sprintf("*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$%d\r\n", mb+1))
		expectNext(t, c, "-ERR Protocol error: invalid bulk length")
		c.ExpectClosed()
	})
}

func TestInputPastTheQueryBufferLimitClosesItsClient(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		s := start(t, 2, "--client-query-buffer-limit", "1mb")
		set := string(harness.Encode("SET", "k", pattern(64*kb)))
		for i, requests := range []string{
			"*3\r\n$3\r\nSET\r\n$1\r\nk\r\n$100000000\r\n" + pattern(2*mb),
			"*100000000\r\n" + strings.Repeat("$1\r\nk\r\n", mb/4),
			"MULTI\r\n" + strings.Repeat(set, 32),
			"BLPOP queue 0\r\n" + strings.Repeat(set, 32),
		} {
			c := s.dial("tcp")
			_ = c.TryWrite([]byte(requests)) // it may be cut off midway
			expectCutOff(t, c)
			require.Equal(t, i+1, s.figure("client_query_buffer_limit_disconnections"))
		}
		s.watcher.Expect(":0", "DBSIZE")
		s.awaitClients(0)

		// Whole requests that can run do not count, however many come at once.
		s.watcher.Write(strings.Repeat(set, 64))
		for range 64 {
			expectNext(t, s.watcher, "+OK")
		}
	})
}

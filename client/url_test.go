package client

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

func TestAURLGivesHostsCredentialsAndOptions(t *testing.T) {
	got, err := parseURL("rediss+ring://ann:p%40ss@a,[::1],b:7000/3?weights=1,2,3&timeout_ms=50&retry_ms=0")
	require.NoError(t, err)
	require.Equal(t, &target{
		kind: "ring", tls: true, user: "ann", password: "p@ss", db: 3, group: "mymaster", timeout: 50 * time.Millisecond,
		addrs:   []string{"a:6379", "[::1]:6379", "b:7000"},
		weights: map[string]int{"a:6379": 1, "[::1]:6379": 2, "b:7000": 3},
	}, got)
}

func TestABadURLIsRefusedWithItsCauseAndWithoutItsPassword(t *testing.T) {
	for url, cause := range map[string]string{
		":secret@a":                            "scheme",
		"http://:secret@a":                     `unknown scheme "http"`,
		"redis://:secret%zz@a":                 "escape",
		"redis://:secret@":                     "host 1",
		"redis://ann:secret":                   "a port",
		"redis://:secret@a/x":                  "the database",
		"redis://:secret@a,a:6379":             "twice",
		"redis://:secret@a?weights=1":          `unknown option "weights"`,
		"redis://:secret@a?timeout_ms=0":       "timeout_ms",
		"redis+ring://:secret@a,b?weights=1":   "1 weights for 2 hosts",
		"redis+ring://:secret@a,b?weights=1,0": "a weight",
	} {
		_, err := parseURL(url)
		require.ErrorContains(t, err, cause)
		require.NotContains(t, err.Error(), "secret")
	}
}

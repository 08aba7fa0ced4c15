package cluster

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestScriptFlagsDecideWhichSlotsItMayUse(t *testing.T) {
	const both, crosses = "redis.call('INCR', 'a') return redis.call('INCR', 'b')", "keys that do not hash to the same slot"
	client := harness.NewCluster(t, 1, 1).Nodes[0].Dial(t)

	client.Expect("-ERR Can not run script on cluster, 'no-cluster' flag is set.", "EVAL", "#!lua flags=no-cluster\nreturn 1", 0)
	client.Expect(":1", "EVAL", both, 0)
	client.Expect(":2", "EVAL", "#!lua flags=allow-cross-slot-keys\n"+both, 0)
	require.Contains(t, client.Do("EVAL", "#!lua\n"+both, 0).Text, crosses)
	require.Contains(t, client.Do("EVAL", "#!lua\nreturn redis.call('INCR', 'b')", 1, "a").Text, crosses)
	client.Expect(":3", "EVAL", "#!lua\nredis.call('PING') redis.call('INCR', '{b}2') return redis.call('INCR', 'b')", 0)
	require.Contains(t, client.Do("EVAL", "return redis.call('MGET', 'a', 'b')", 0).Text, "non local key")

	client.Must("FUNCTION", "LOAD", "#!lua name=slots\nredis.register_function('both', function() "+both+" end)")
	require.Contains(t, client.Do("FCALL", "both", 0).Text, crosses)
}

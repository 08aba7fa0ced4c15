package replication

import "testing"

func TestReplicaGetsOnlyTheEffectsThatAScriptAllows(t *testing.T) {
	primary := darter(t, 2)
	replica := primary.addReplica(1)
	primary.Must("FUNCTION", "LOAD", "#!lua name=l\nredis.register_function('f', function() end)")
	primary.Must("EVAL", `
		redis.set_repl(redis.REPL_NONE) redis.call('SET', 'none', 1)
		redis.set_repl(redis.REPL_AOF) redis.call('SET', 'aof', 1)
		redis.set_repl(redis.REPL_ALL) redis.call('SET', 'all', 1)
		redis.set_repl(redis.REPL_NONE)`, 0)
	primary.Must("EVAL", "redis.call('SET', 'next', 1)", 0)
	primary.Must("FUNCTION", "FLUSH")
	replica.await(primary)

	primary.Expect(":1", "EXISTS", "none")
	replica.Expect(`*4 $nil $"1" $"1" $"1"`, "MGET", "none", "aof", "all", "next")
	replica.Expect("*0", "FUNCTION", "LIST")
	primary.Must("DEL", "none") // the one key in which the two may differ
}

func TestABlockingMoveThatNeedNotWaitReachesTheReplica(t *testing.T) {
	primary := darter(t, 2)
	replica := primary.addReplica(1)
	primary.Must("RPUSH", "from", "a", "b", "c")
	primary.Must("BLMOVE", "from", "to", "LEFT", "RIGHT", 0)
	primary.Must("BRPOPLPUSH", "from", "to", 0)
	replica.await(primary)
	replica.Expect(`*2 $"c" $"a"`, "LRANGE", "to", 0, -1)
}

package differential

// explanation says why each of some commands has each of some differences. Both are lists of words.
type explanation struct{ commands, differences, why string }

// explainedDifferences are all the ways in which darter's command table differs from the peers'.
// docs/compatibility.md tells users of them.
var explainedDifferences = []explanation{
	// What darter lacks.
	{"vadd vcard vdim vemb vgetattr vinfo vismember vlinks vrandmember vrange vrem vsetattr vsim", "missing", "There are no vector sets."},
	{"module|load module|loadex module|unload", "missing", "Modules cannot be loaded."},
	{"pfselftest", "missing", "It tests Redis's insides."},
	{"client|import-source", "missing", "There is no import mode."},
	{"cluster|migration cluster|migrateslots cluster|getslotmigrations cluster|cancelslotmigrations cluster|syncslots cluster|flushslot",
		"missing", "The cluster moves slots by itself, over its own bus, and drops the keys that have left."},
	{"shutdown", "-token:SAFE", "A primary of a cluster always hands its role over first, if a replica can take it."},

	// What darter adds.
	{"pfdebug", "+token:DECODE +token:ENCODING +token:GETREG +token:TODENSE", "The peers take these words, and do not list them."},
	{"cache.get cache.set cache.hotkeys cl.throttle", "own", "A cache needs leases, rate limits, and hot keys that are always known."},
	{"sexpire sexpireat sexpiretime spexpire spexpireat spexpiretime sttl spttl spersist " +
		"zexpire zexpireat zexpiretime zpexpire zpexpireat zpexpiretime zttl zpttl zpersist", "own", "Members expire as fields do."},
	{"repl.position repl.wait", "own", "They let a client read its own writes on a replica."},
	{"import import|apply import|claim import|digest import|dump import|end import|help import|purge import|source",
		"own", "They are the server's half of darter import."},
	{"acl|token", "own", "Users can log in with tokens."},
	{"cluster|busport", "own", "A new node learns the bus's port from the clients' port."},
	{"debug|error debug|help debug|loadaof debug|log debug|protocol debug|reload debug|set-active-expire debug|sleep",
		"own", "The peers do not declare DEBUG's subcommands."},
	{"sentinel sentinel|ckquorum sentinel|config sentinel|failover sentinel|flushconfig sentinel|get-master-addr-by-name sentinel|help " +
		"sentinel|master sentinel|masters sentinel|monitor sentinel|myid sentinel|remove sentinel|replicas sentinel|reset " +
		"sentinel|sentinels sentinel|set sentinel|slaves sentinel|get-primary-addr-by-name sentinel|primaries sentinel|primary",
		"own", "The peers have them only when they run as Sentinels."},
	{"client|list", "+token:PRIMARY +token:SLAVE", "Valkey takes these too, but declares them only for CLIENT KILL."},

	// The cluster is not managed by hand.
	{byHand, "+arity:-2 +flag:loading", answersInstead},
	{"cluster|addslots cluster|delslots", "-arity:-3", answersInstead},
	{"cluster|addslotsrange cluster|delslotsrange cluster|meet cluster|setslot", "-arity:-4", answersInstead},
	{"cluster|bumpepoch cluster|flushslots cluster|saveconfig", "-arity:2", answersInstead},
	{"cluster|replicate cluster|set-config-epoch", "-arity:3", answersInstead},
	{"cluster|bumpepoch", "-tip:nondeterministic_output", answersInstead},
	{"cluster|replicate", "-token:NO -token:ONE", answersInstead},
	{"cluster|reset", "+flag:loading -token:HARD -token:SOFT", answersInstead},
	{"cluster|setslot", "-token:IMPORTING -token:MIGRATING -token:NODE -token:STABLE -token:TIMEOUT", answersInstead},
	{"cluster|failover cluster|forget", "+flag:blocking +flag:no_multi +flag:noscript", "They wait until Raft has committed the change."},
	{"asking", "+flag:loading +flag:stale", "It does nothing, so no state rules it out."},
	{"restore-asking", "-flag:asking +group:generic -group:server", "No slot is ever half moved, so it is only another RESTORE."},

	// Flags and permissions.
	{byHand + " cluster|failover cluster|forget bgrewriteaof bgsave save psync sync replicaof slaveof",
		"-flag:no_async_loading", "A replica never serves its old keys while it loads new ones."},
	{"replicaof slaveof", "+flag:loading", "A replica can leave a primary that hangs in a resync."},
	{"migrate waitaof", "+flag:noscript", "A script holds its shards, so it must not wait for the network or the disk."},
	{"wait waitaof", "-acl:@blocking", "As in Redis 7.2, so that a user with -@blocking keeps them."},
	{"subscribe psubscribe ssubscribe", "-flag:denyoom", "As in Redis 7.2, so that subscribers can reconnect to a full server."},
	{"delifeq", "+spec0:RW,access,delete/index(1)/range(0,1,0) -spec0:RM,delete/index(1)/range(0,1,0)",
		revealsValue},
	{"delex", "+spec0:RW,access,delete,variable_flags/index(1)/range(0,1,0) -spec0:RW,delete,variable_flags/index(1)/range(0,1,0)",
		revealsValue},
	{"script|debug", "+arity:-3 -arity:3", "As in Valkey, it also takes the name of an engine."},
}

const (
	byHand = "cluster|addslots cluster|addslotsrange cluster|bumpepoch cluster|delslots cluster|delslotsrange cluster|flushslots " +
		"cluster|meet cluster|replicate cluster|saveconfig cluster|set-config-epoch cluster|setslot"
	answersInstead = "Whatever its arguments, it only answers with what to do instead."
	revealsValue   = "The reply to a comparison tells what the value is, so it takes the right to read."
)

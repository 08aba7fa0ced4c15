package load

import (
	"fmt"
	"strings"
)

// A workload is a pair of operations to mix, as templates (see compile).
type workload struct {
	name        string
	read, write operation // with only one of them, the mix does not apply
	fill        string    // creates one key, or one member; by default the write
	script      string    // loaded first; {sha} is its digest
	channel     string    // what the subscribers listen to
	consumes    bool      // the read removes what the write added
}

// An operation is what is sent, and a typical answer for the floor to give.
type operation struct {
	request string // commands, separated by semicolons
	reply   string // one reply for each; see cannedReplies
}

const setKey = "SET key:{key} {value}"

var workloads = []workload{
	{name: "string", read: operation{"GET key:{key}", "{value}"}, write: operation{setKey, "+OK"}},
	{name: "expiring", write: operation{setKey + " EX 3600", "+OK"}},
	{
		name:  "hash",
		read:  operation{"HGET hash:{key} field:{member}", "{value}"},
		write: operation{"HSET hash:{key} field:{member} {value}", ":0"},
	},
	{
		name:  "hash-expiry",
		read:  operation{"HGET hash:{key} field:{member}", "{value}"},
		write: operation{"HSETEX hash:{key} EX 3600 FIELDS 1 field:{member} {value}", ":1"},
	},
	{
		name:     "list",
		read:     operation{"RPOP list:{key}", "{value}"},
		write:    operation{"LPUSH list:{key} {value}", ":10"},
		consumes: true,
	},
	{
		name: "hgetall",
		read: operation{"HGETALL hash:{key}", "*200" + hundredFields()},
		fill: "HSET hash:{key}" + hundredFields(),
	},
	{
		name: "lrange",
		read: operation{"LRANGE list:{key} 0 99", "*100" + strings.Repeat(" {value}", 100)},
		fill: "RPUSH list:{key}" + strings.Repeat(" {value}", 100),
	},
	{name: "set", write: operation{"SADD set:{key} member:{member}", ":1"}},
	{
		name:  "zset",
		read:  operation{"ZRANGE zset:{key} 0 9", "*10" + strings.Repeat(" member:{member}", 10)},
		write: operation{"ZADD zset:{key} {score} member:{member}", ":0"},
	},
	{name: "stream", write: operation{"XADD stream:{key} MAXLEN ~ 1000 * field {value}", "1700000000000-0"}},
	{
		name: "mixed",
		read: operation{
			"HGET hash:{key} field:{member};LINDEX list:{key} 9;SISMEMBER set:{key} member:{member};ZRANGE zset:{key} 0 9",
			"{value};{value};:1;*10" + strings.Repeat(" member:{member}", 10),
		},
		write: operation{
			"HSET hash:{key} field:{member} {value};RPUSH list:{key} {value};LTRIM list:{key} -200 -1;" +
				"SREM set:{key} member:{member};SADD set:{key} member:{member};ZADD zset:{key} {score} member:{member};" +
				"XADD stream:{key} MAXLEN 200 * field {value}",
			":0;:201;+OK;:1;:1;:0;1700000000000-0",
		},
	},
	{name: "publish", write: operation{"PUBLISH bench {value}", ":10"}, channel: "bench"},
	{
		name:   "evalsha",
		read:   operation{"EVALSHA {sha} 1 key:{key}", "{value}"},
		fill:   setKey,
		script: "return redis.call('GET', KEYS[1])",
	},
	{
		name:  "mget",
		read:  operation{"MGET" + strings.Repeat(" key:{key}", 10), "*10" + strings.Repeat(" {value}", 10)},
		write: operation{"MSET" + strings.Repeat(" key:{key} {value}", 10), "+OK"},
		fill:  setKey,
	},
	{
		name: "pair",
		read: operation{"MGET key:{key} key:{key}", "*2 {value} {value}"},
		fill: "MSET key:{key} {value} key:{key} {value}",
	},
	{
		name:  "multi",
		read:  transaction("GET key:{key}", "{value}"),
		write: transaction(setKey, "+OK"),
		fill:  setKey,
	},
}

func hundredFields() string {
	var words strings.Builder
	for i := range 100 {
		fmt.Fprintf(&words, " field:%02d {value}", i)
	}
	return words.String()
}

// transaction is five of the same command, on different keys, in a MULTI block.
func transaction(command, reply string) operation {
	return operation{
		request: "MULTI;" + strings.Repeat(command+";", 5) + "EXEC",
		reply:   "+OK;" + strings.Repeat("+QUEUED;", 5) + "*5" + strings.Repeat(" "+reply, 5),
	}
}

// Workloads returns the names that Config.Workload takes.
func Workloads() []string {
	names := make([]string, len(workloads))
	for i, w := range workloads {
		names[i] = w.name
	}
	return names
}

// findWorkload returns the named workload with its defaults applied.
func findWorkload(name string) (workload, error) {
	for _, w := range workloads {
		if w.name != name {
			continue
		}
		if w.read.request == "" {
			w.read = w.write
		}
		if w.write.request == "" {
			w.write = w.read
		}
		if w.fill == "" && w.channel == "" {
			w.fill = w.write.request
		}
		return w, nil
	}
	return workload{}, fmt.Errorf("no workload %q; there are %s", name, strings.Join(Workloads(), ", "))
}

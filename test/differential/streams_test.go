package differential

import (
	"math/rand/v2"
	"slices"

	"github.com/darterdb/darter/test/harness"
)

const producedKey = "produced:0"

func init() {
	const trim = "(MAXLEN [~|=] <length>|MINID [~|=] <id>|MAXLEN ~ <length> LIMIT <count>)"
	const references = "[KEEPREF|DELREF|ACKED|ACKED]"
	// This stream's IDs lie in the future, so neither "*" nor expiry depends on the clock.
	const future = "XADD " + producedKey + " MAXLEN 20 99999999999999-* f v"
	const message = " (p|q) (a|b|c|d) "
	// Entries mostly share one millisecond, so that drawn IDs often name one.
	likely := func(r *rand.Rand) string { return "3-" + between(0, 12)(r) }
	id := anyOf(likely, likely, likely, likely, between(0, 4))

	register(family{
		name:      "streams",
		create:    "XADD <key> 3-* f <value>",
		converted: map[string]string{"stream-node-max-entries": "3", "stream-node-max-bytes": "120"},
		words: map[string]word{
			"id":       id,
			"bound":    anyOf(id, oneOf("-", "+", "(0-0", "(-"), func(r *rand.Rand) string { return "(" + id(r) }),
			"produced": oneOf(producedKey),
			"futureid": func(r *rand.Rand) string { return "99999999999999-" + between(0, 30)(r) },
			"length":   between(0, 12),
			"group":    oneOf("g", "g", "g", "h"),
			"consumer": oneOf("amy", "bob", ""),
			// Entries are either fresh or, by TIME 1000, decades old.
			"idle": oneOf("0", "0", "-1", "100000000"),
		},
		rows: []row{
			{syntax: "XADD <key> 3-* (f <value>|{<member> <value>})", weight: 14},
			{syntax: "XADD <key> [NOMKSTREAM] " + references + " [" + trim + "] (3-*|3-*|2-*|<id>) f <value>", weight: 3},
			{syntax: "XTRIM <key> " + trim + " [LIMIT <count>] " + references, weight: 3},
			{syntax: "XDELEX <key> " + references + " IDS (1 <id>|3 <id> <id> <id>)", weight: 2},
			{syntax: "XACKDEL <key> <group> " + references + " IDS (1 <id>|3 <id> <id> <id>)", weight: 2},
			{syntax: "XNACK <key> <group> (SILENT|FAIL|FATAL) IDS (1 <id>|3 <id> <id> <id>) [RETRYCOUNT <index>] [FORCE]", weight: 4},
			{syntax: "XREADGROUP GROUP <group> <consumer> [COUNT <count>] CLAIM <idle> [NOACK] STREAMS {<key>} ={>|>|>|0}",
				compare: claimedEntries, weight: 4},
			{syntax: "XADD <produced> (IDMP" + message + "|IDMPAUTO (p|q)) [MAXLEN <length>] * (f v|g v|f v g v|g v f v)", first: future, weight: 4},
			{syntax: "XIDMPRECORD <produced>" + message + "<futureid>", first: future},
			{syntax: "XCFGSET <produced> [IDMP-DURATION (100|100|500)] [IDMP-MAXSIZE (2|2|3|100)]", first: future},
			{syntax: "XINFO STREAM <produced>", compare: streamInfo},
			{syntax: "XDEL <key> {<id>}", weight: 2},
			{syntax: "XLEN <key>"},
			{syntax: "XRANGE <key> (-|<bound>) (+|<bound>) [COUNT <index>]"},
			{syntax: "XREVRANGE <key> (+|<bound>) (-|<bound>) [COUNT <index>]"},
			{syntax: "XSETID <key> <id> [ENTRIESADDED <length>] [MAXDELETEDID <id>]"},
			{syntax: "XREAD [COUNT <index>] STREAMS {<key>} ={<id>|0|$|+}"},
			{syntax: "XREADGROUP GROUP <group> <consumer> [COUNT <count>] [NOACK] STREAMS {<key>} ={>|>|<id>}"},
			{syntax: "XREADGROUP GROUP <group> <consumer> COUNT <count> STREAMS <key> (>|>|0)", weight: 5, intact: true},
			{syntax: "XGROUP CREATE <key> <group> (0|$|<id>) [MKSTREAM] [ENTRIESREAD <index>]", weight: 5},
			{syntax: "XGROUP SETID <key> <group> (-|$|<id>) [ENTRIESREAD <index>]"},
			{syntax: "XGROUP (CREATECONSUMER|DELCONSUMER) <key> <group> <consumer>"},
			{syntax: "XGROUP DESTROY <key> (h|<group>)"},
			{syntax: "XACK <key> <group> {<id>}"},
			{syntax: "XPENDING <key> <group>"},
			{syntax: "XPENDING <key> <group> [IDLE <idle>] (-|<bound>) (+|<bound>) <index> [<consumer>]", compare: pendingRows, weight: 2},
			{syntax: "XCLAIM <key> <group> <consumer> <idle> {<id>} [TIME 1000|IDLE 200000000] [RETRYCOUNT <index>] [FORCE] [JUSTID] [LASTID <id>]",
				weight: 3},
			{syntax: "XAUTOCLAIM <key> <group> <consumer> <idle> (-|<bound>) [COUNT <count>] [JUSTID]", weight: 2},
			{syntax: "XINFO GROUPS <key>", weight: 2},
			{syntax: "XINFO CONSUMERS <key> <group>", compare: streamInfo},
			{syntax: "XINFO STREAM <key>", compare: streamInfo},
			{syntax: "XINFO STREAM <key> FULL [COUNT <index>]", compare: streamInfo},
		},
	})
}

// claimedEntries is exact, but for the idle time that CLAIM adds to each entry.
func claimedEntries(want, got harness.Reply) bool {
	if len(want.Elems) == 4 && want.Elems[2].Kind == ':' {
		return elements(exact, exact, ttlMillis, exact)(want, got)
	}
	if len(want.Elems) == 0 {
		return exact(want, got)
	}
	return want.Kind == got.Kind && slices.EqualFunc(want.Elems, got.Elems, claimedEntries)
}

// pendingRows is exact, but for the time in each row.
func pendingRows(want, got harness.Reply) bool {
	return want.Kind == got.Kind && slices.EqualFunc(want.Elems, got.Elems, func(want, got harness.Reply) bool {
		if len(want.Elems) == 3 {
			return elements(exact, ttlMillis, exact)(want, got)
		}
		return elements(exact, exact, ttlMillis, exact)(want, got)
	})
}

// unusedFields are the fields that darter shows only once a stream uses their feature,
// with the values that Redis shows until then.
var unusedFields = map[string]string{
	"idmp-duration": "100", "idmp-maxsize": "100", "pids-tracked": "0", "iids-tracked": "0",
	"iids-added": "0", "iids-duplicates": "0", "nacked-count": "0",
}

func withoutUnusedFields(r harness.Reply) harness.Reply {
	var kept []harness.Reply
	for pair := range slices.Chunk(r.Elems, 2) {
		if unused, ok := unusedFields[pair[0].Text]; !ok || pair[len(pair)-1].Text != unused {
			kept = append(kept, pair...)
		}
	}
	r.Elems = kept
	return r
}

// withoutDuplicates sets to zero the one counter that darter does not replicate.
func withoutDuplicates(r harness.Reply) harness.Reply {
	if at := slices.IndexFunc(r.Elems, func(e harness.Reply) bool { return e.Text == "iids-duplicates" }); at >= 0 {
		r.Elems[at+1].Text = "0"
	}
	return r
}

// streamInfo is exact, but for times, for unused fields and for the shape of Redis's own index.
func streamInfo(want, got harness.Reply) bool {
	want, got = withoutUnusedFields(want), withoutUnusedFields(got)
	if len(want.Elems) == 0 || want.Kind != got.Kind || len(want.Elems) != len(got.Elems) {
		return exact(want, got)
	}
	label := ""
	for i, elem := range want.Elems {
		compare := streamInfo
		switch label {
		case "radix-tree-keys", "radix-tree-nodes":
			compare = shape
		case "idle", "inactive", "seen-time", "active-time":
			compare = ttlMillis
		case "pending":
			if len(elem.Elems) > 0 {
				compare = pendingRows
			}
		}
		if !compare(elem, got.Elems[i]) {
			return false
		}
		label = elem.Text
	}
	return true
}

// redisReplicatesWrongly reports whether a command can leave Redis 8.8's own replicas different from their primary.
// It logs no XDELEX that only shortens pending lists, and logs MINID ~ with an ID that may have been trimmed already.
func redisReplicatesWrongly(args []string) bool {
	has := func(word string) bool { return slices.Contains(args, word) }
	return args[0] == "XDELEX" && has("DELREF") || has("MINID") && has("~") && (has("DELREF") || has("ACKED"))
}

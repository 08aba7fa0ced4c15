package differential

import "strings"

func init() {
	const end = "(LEFT|RIGHT)"
	register(family{
		name:   "lists",
		create: "RPUSH <key> {<element>}",
		words: map[string]word{
			"element": anyOf(oneOf("a", "b", ""), oneOf("a", "1", strings.Repeat("wide", 700)), commonWords["value"]),
			"brief":   oneOf("0.001"),
		},
		converted: map[string]string{"list-max-listpack-size": "2"},
		rows: []row{
			{syntax: "LPUSH <key> {<element>}", weight: 4},
			{syntax: "RPUSH <key> {<element>} {<element>}", weight: 4},
			{syntax: "LPUSHX <key> {<element>}"},
			{syntax: "RPUSHX <key> {<element>}"},
			{syntax: "LPOP <key> [<count>]"},
			{syntax: "RPOP <key> [<count>]"},
			{syntax: "LMPOP #{<key>} " + end + " [COUNT <count>]"},
			{syntax: "LMOVE <key> <key> " + end + " " + end},
			{syntax: "RPOPLPUSH <key> <key>"},
			{syntax: "LLEN <key>"},
			{syntax: "LINDEX <key> (<index>|<int>)"},
			{syntax: "LRANGE <key> (<index>|<int>) (<index>|<int>)", weight: 2},
			{syntax: "LPOS <key> <element> [RANK <index>] [COUNT <index>] [MAXLEN <count>]", weight: 2},
			{syntax: "LINSERT <key> (BEFORE|AFTER) <element> <element>", weight: 2},
			{syntax: "LSET <key> <index> <element>", weight: 2},
			{syntax: "LREM <key> <index> <element>"},
			{syntax: "LTRIM <key> <index> <index>"},
			{syntax: "BLPOP {<key>} <brief>", intact: true},
			{syntax: "BRPOP {<key>} <brief>", intact: true},
			{syntax: "BLMPOP <brief> #{<key>} " + end + " [COUNT <count>]", intact: true},
			{syntax: "BLMOVE <key> <key> " + end + " " + end + " <brief>", intact: true},
			{syntax: "BRPOPLPUSH <key> <key> <brief>", intact: true},
		},
	})
}

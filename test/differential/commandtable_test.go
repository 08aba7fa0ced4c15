package differential

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/darterdb/darter/test/harness"
)

// description is what COMMAND and COMMAND DOCS say of one command or subcommand, as sets of
// facts such as "arity:2", "flag:fast" and "token:NX".
type description struct{ info, tokens map[string]bool }

// TestTheCommandTableIsThatOfThePeers compares each command with Redis's, or with Valkey's if only that has it.
// Its option tokens must be those of both together. A difference is the name of a command and one of:
//
//	missing   a peer has it and darter has not
//	own       neither peer has it
//	+FACT     darter says this and the peer does not
//	-FACT     the peer says this and darter does not
//
// Each must be in explainedDifferences, which must have no other.
func TestTheCommandTableIsThatOfThePeers(t *testing.T) {
	t.Parallel()
	peers := describeCommands(harness.Redis88.Start(t).Dial(t))
	for name, valkey := range describeCommands(harness.Valkey91.Start(t).Dial(t)) {
		if redis, both := peers[name]; both {
			maps.Copy(redis.tokens, valkey.tokens)
		} else {
			peers[name] = valkey
		}
	}
	found := differences(describeCommands(harness.Darter(t, 1).Dial(t)), peers)

	explained := map[string]bool{}
	for _, e := range explainedDifferences {
		assert.NotEmpty(t, e.why, e.commands)
		for name := range strings.FieldsSeq(e.commands) {
			for difference := range strings.FieldsSeq(e.differences) {
				explained[name+" "+difference] = true
			}
		}
	}
	if unexplained := without(found, explained); len(unexplained) > 0 {
		t.Errorf("remove these differences, or explain them in explainedDifferences:\n%s", strings.Join(unexplained, "\n"))
	}
	if gone := without(explained, found); len(gone) > 0 {
		t.Errorf("these are no longer differences, so remove them from explainedDifferences:\n%s", strings.Join(gone, "\n"))
	}
}

func without(set, others map[string]bool) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(set)), func(member string) bool { return others[member] })
}

func differences(darter, peers map[string]description) map[string]bool {
	found := map[string]bool{}
	for name := range peers {
		if _, has := darter[name]; !has {
			found[name+" missing"] = true
		}
	}
	for name, own := range darter {
		peer, has := peers[name]
		if !has {
			found[name+" own"] = true
			continue
		}
		for _, fact := range append(without(own.info, peer.info), without(own.tokens, peer.tokens)...) {
			found[name+" +"+fact] = true
		}
		for _, fact := range append(without(peer.info, own.info), without(peer.tokens, own.tokens)...) {
			found[name+" -"+fact] = true
		}
	}
	return found
}

func describeCommands(c *harness.Client) map[string]description {
	all := map[string]description{}
	addInfo(all, c.Must("COMMAND"))
	addDocs(all, c.Must("COMMAND", "DOCS"))
	return all
}

func addInfo(all map[string]description, commands harness.Reply) {
	for _, command := range commands.Elems {
		field := command.Elems
		facts := map[string]bool{
			"arity:" + field[1].Text:                            true,
			"keys:" + strings.Join(command.Strings()[3:6], ","): true,
		}
		for prefix, list := range map[string]harness.Reply{"flag:": field[2], "acl:": field[categoriesField], "tip:": field[7]} {
			for _, name := range list.Strings() {
				facts[prefix+name] = true
			}
		}
		for i, spec := range field[8].Elems {
			flags := strings.Join(spec.Field("flags").Strings(), ",")
			facts[fmt.Sprintf("spec%d:%s/%s/%s", i, flags, searchOf(spec.Field("begin_search")), searchOf(spec.Field("find_keys")))] = true
		}
		all[strings.ToLower(field[nameField].Text)] = description{info: facts, tokens: map[string]bool{}}
		addInfo(all, field[subcommandsField])
	}
}

// searchOf gives one half of a key specification, such as range(0,1,0).
func searchOf(half harness.Reply) string {
	var values []string
	for pair := range slices.Chunk(half.Field("spec").Elems, 2) {
		values = append(values, pair[1].Text)
	}
	return half.Field("type").Text + "(" + strings.Join(values, ",") + ")"
}

func addDocs(all map[string]description, docs harness.Reply) {
	for pair := range slices.Chunk(docs.Elems, 2) {
		d, doc := all[strings.ToLower(pair[0].Text)], pair[1]
		d.info["group:"+doc.Field("group").Text] = true
		addTokens(d.tokens, doc)
		addDocs(all, doc.Field("subcommands"))
	}
}

func addTokens(tokens map[string]bool, parent harness.Reply) {
	for _, argument := range parent.Field("arguments").Elems {
		if token := argument.Field("token").Text; token != "" {
			tokens["token:"+strings.ToUpper(token)] = true
		}
		addTokens(tokens, argument)
	}
}

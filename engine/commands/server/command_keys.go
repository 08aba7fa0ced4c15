package server

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// keySpec is one of the rules by which COMMAND tells a client to find keys.
type keySpec struct {
	use command.KeyUse
	// index is the argument at which the search begins; 0 if only the server can tell.
	index int
	// counted says that the argument at index is the number of keys. Otherwise the
	// keys run to last, which counts from index, or if negative from the end.
	counted    bool
	last, step int
}

// keyNotKey marks an argument that a cluster routes as a key, though it is none.
const keyNotKey = command.KeyDelete << 1

// routedArgs returns the arguments by which a cluster client routes a command: its
// keys, or its shard channels.
func routedArgs(cmd *command.Row) command.Keys {
	if cmd.ShardChannels.First > 0 {
		return cmd.ShardChannels.With(keyNotKey)
	}
	return cmd.Keys
}

// useOf says what a command does to its nth key.
func useOf(cmd *command.Row, n int) command.KeyUse {
	if uses := routedArgs(cmd).Use; len(uses) > 0 && uses[0] == keyNotKey {
		return keyNotKey
	}
	return cmd.UseOfKey(nil, n)
}

func useNames(use command.KeyUse) []string {
	return bitNames(use, "RO RW OW RM access update insert delete not_key")
}

// hasUnplacedKeys reports whether options can name keys.
func hasUnplacedKeys(cmd *command.Row) bool {
	return cmd.Keys.Find != nil || cmd.Flags&command.KeyPatterns != 0
}

func keySpecs(cmd *command.Row) (specs []keySpec) {
	keys := routedArgs(cmd)
	add := func(spec keySpec) {
		spec.use = useOf(cmd, len(specs))
		specs = append(specs, spec)
	}
	if first := keys.First; first > 0 {
		// Each leading key with a use of its own is a rule of its own.
		for ; first != keys.Last && len(specs) < len(keys.Use)-1; first += keys.Step {
			add(keySpec{index: first, step: 1})
		}
		last := keys.Last
		if last > 0 {
			last -= first
		}
		add(keySpec{index: first, last: last, step: keys.Step})
	}
	if keys.Count > 0 {
		add(keySpec{index: keys.Count, counted: true})
	}
	if hasUnplacedKeys(cmd) {
		add(keySpec{})
	}
	return specs
}

func writeKeySpecs(w *resp.Writer, cmd *command.Row) {
	rule := func(name, kind string, fields []string, values ...int) {
		w.String(name)
		w.Map(2)
		w.String("type")
		w.String(kind)
		w.String("spec")
		w.Map(len(fields))
		for i, field := range fields {
			w.String(field)
			w.Count(values[i])
		}
	}
	specs := keySpecs(cmd)
	w.Set(len(specs))
	for _, spec := range specs {
		w.Map(3)
		w.String("flags")
		writeStatusSet(w, useNames(spec.use))
		if spec.index == 0 {
			rule("begin_search", "unknown", nil)
			rule("find_keys", "unknown", nil)
			continue
		}
		rule("begin_search", "index", []string{"index"}, spec.index)
		if spec.counted {
			rule("find_keys", "keynum", []string{"keynumidx", "firstkey", "keystep"}, 0, 1, 1)
		} else {
			rule("find_keys", "range", []string{"lastkey", "keystep", "limit"}, spec.last, spec.step, 0)
		}
	}
}

// findKeys returns the command that a request names, and the indexes of its keys.
func findKeys(c *engine.Call, request [][]byte) (*command.Row, []int, error) {
	cmd, err := c.Engine.Commands.Resolve(request)
	switch {
	case cmd == nil:
		return nil, nil, resp.Error("ERR Invalid command specified")
	case len(keySpecs(cmd)) == 0 || useOf(cmd, 0) == keyNotKey:
		return nil, nil, resp.Error("ERR The command has no key arguments")
	case err != nil:
		return nil, nil, resp.Error("ERR Invalid number of arguments specified for command")
	}
	indexes := cmd.Keys.Indexes(nil, request)
	if len(indexes) == 0 && cmd.Flags&command.ExecutesLua == 0 {
		return nil, nil, resp.Error("ERR Invalid arguments specified for command")
	}
	return cmd, indexes, nil
}

func commandGetKeys(c *engine.Call) error {
	request := c.Args[2:]
	_, indexes, err := findKeys(c, request)
	if err != nil {
		return err
	}
	c.Reply.Array(len(indexes))
	for _, i := range indexes {
		c.Reply.Bulk(request[i])
	}
	return nil
}

func commandGetKeysAndFlags(c *engine.Call) error {
	request := c.Args[2:]
	cmd, indexes, err := findKeys(c, request)
	if err != nil {
		return err
	}
	c.Reply.Array(len(indexes))
	for n, i := range indexes {
		c.Reply.Array(2)
		c.Reply.Bulk(request[i])
		writeStatusSet(c.Reply, useNames(cmd.UseOfKey(request, n)))
	}
	return nil
}

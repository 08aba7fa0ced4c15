package server

import (
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func useNames(use command.KeyUse) []string {
	return bitNames(use, "RO RW OW RM access update insert delete not_key incomplete variable_flags")
}

// keySpecs returns those that a row states, or else those that follow from where its keys are.
func keySpecs(cmd *command.Row) (specs []command.KeySpec) {
	keys := cmd.Routed()
	if keys.Specs != nil {
		return keys.Specs
	}
	add := func(spec command.KeySpec) {
		spec.Use = cmd.UseOfKey(nil, len(specs))
		if keys != &cmd.Keys {
			spec.Use = command.KeyNotKey
		}
		if keys.Narrow != nil {
			spec.Use |= command.KeyVariable
		}
		specs = append(specs, spec)
	}
	if first := keys.First; first > 0 {
		// Each leading key with a use of its own is a rule of its own.
		for ; first != keys.Last && len(specs) < len(keys.Use)-1; first += keys.Step {
			add(command.KeySpec{Index: first})
		}
		last := keys.Last
		if last > 0 {
			last -= first
		}
		add(command.KeySpec{Index: first, Last: last, Step: keys.Step})
	}
	if keys.Count > 0 {
		add(command.KeySpec{Index: keys.Count, Counted: true})
	}
	if keys.Find != nil || cmd.Flags&command.KeyPatterns != 0 {
		add(command.KeySpec{})
	}
	return specs
}

// isMovable reports whether the other arguments decide where a specification's keys are.
func isMovable(spec command.KeySpec) bool {
	return spec.Index == 0 || spec.Keyword != "" || spec.Counted
}

// keyRange returns the first key, the last and the step, for clients that read no specifications.
func keyRange(cmd *command.Row) (first, last, step int) {
	keys := cmd.Routed()
	if keys.First == 0 && keys.Specs != nil && !isMovable(keys.Specs[0]) {
		return keys.Specs[0].Index, keys.Specs[0].Index, 1
	}
	return keys.First, keys.Last, keys.Step
}

func writeKeySpecs(w *resp.Writer, cmd *command.Row) {
	// rule starts one half of a specification, and returns its fields.
	rule := func(name, kind string) *fields {
		w.String(name)
		w.Map(2)
		w.String("type")
		w.String(kind)
		w.String("spec")
		return beginFields(w)
	}
	specs := keySpecs(cmd)
	w.Set(len(specs))
	for _, spec := range specs {
		w.Map(3)
		w.String("flags")
		writeStatusSet(w, useNames(spec.Use))

		var begin, find *fields
		switch {
		case spec.Index == 0:
			begin = rule("begin_search", "unknown")
		case spec.Keyword != "":
			begin = rule("begin_search", "keyword")
			begin.add("keyword").String(spec.Keyword)
			begin.add("startfrom").Count(spec.Index)
		default:
			begin = rule("begin_search", "index")
			begin.add("index").Count(spec.Index)
		}
		begin.end()

		switch {
		case spec.Index == 0:
			find = rule("find_keys", "unknown")
		case spec.Counted:
			find = rule("find_keys", "keynum")
			find.add("keynumidx").Count(0)
			find.add("firstkey").Count(1)
			find.add("keystep").Count(max(spec.Step, 1))
		default:
			find = rule("find_keys", "range")
			find.add("lastkey").Count(spec.Last)
			find.add("keystep").Count(max(spec.Step, 1))
			find.add("limit").Count(spec.Limit)
		}
		find.end()
	}
}

// findKeys returns the command that a request names, and the indexes of its keys.
func findKeys(c *engine.Call, request [][]byte) (*command.Row, []int, error) {
	cmd, err := c.Engine.Commands.Resolve(request)
	switch {
	case cmd == nil:
		return nil, nil, resp.Error("ERR Invalid command specified")
	case len(keySpecs(cmd)) == 0 || cmd.Routed() != &cmd.Keys:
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

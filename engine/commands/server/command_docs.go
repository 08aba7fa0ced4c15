package server

import (
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

func commandDocs(c *engine.Call) error {
	writeDocs(c.Reply, slices.DeleteFunc(namedCommands(c), func(cmd *command.Row) bool { return cmd == nil }))
	return nil
}

// fields writes a map whose size is known only at its end.
type fields struct {
	w           *resp.Writer
	mark, count int
}

func beginFields(w *resp.Writer) *fields { return &fields{w: w, mark: w.Mark()} }

// add starts a field, whose value the caller then writes.
func (f *fields) add(name string) *resp.Writer {
	f.count++
	f.w.String(name)
	return f.w
}

func (f *fields) end() { f.w.Before(f.mark, func() { f.w.Map(f.count) }) }

func writeDocs(w *resp.Writer, commands []*command.Row) {
	w.Map(len(commands))
	for _, cmd := range commands {
		if w.Full() {
			return
		}
		w.String(cmd.Name)
		doc := beginFields(w)
		doc.add("summary").String(cmd.Summary)
		// Every command is there in the version that INFO reports, and redis-cli prints the field.
		doc.add("since").String(engine.RedisVersion)
		doc.add("group").String(cmd.Group)
		if arguments := parseSyntax(cmd.Syntax); len(arguments) > 0 {
			writer := argumentWriter{w: doc.add("arguments"), keySpecs: len(keySpecs(cmd))}
			writer.write(arguments)
		}
		if len(cmd.Subcommands) > 0 {
			writeDocs(doc.add("subcommands"), cmd.Subcommands)
		}
		doc.end()
	}
}

type argumentWriter struct {
	w                  *resp.Writer
	keySpecs, keysSeen int
}

func (aw *argumentWriter) write(arguments []argument) {
	aw.w.Array(len(arguments))
	for _, arg := range arguments {
		if arg.kind == kindString && aw.keySpecs > 0 && namesKey(arg.name) {
			arg.kind = kindKey
		}
		doc := beginFields(aw.w)
		doc.add("name").String(arg.name)
		doc.add("type").String(arg.kind)
		if arg.parts == nil {
			doc.add("display_text").String(arg.name)
		}
		if arg.kind == kindKey {
			doc.add("key_spec_index").Count(min(aw.keysSeen, aw.keySpecs-1))
			aw.keysSeen++
		}
		if arg.token != "" {
			doc.add("token").String(arg.token)
		}
		if arg.flags != 0 {
			writeStatusSet(doc.add("flags"), bitNames(arg.flags, "optional multiple multiple_token"))
		}
		if arg.parts != nil {
			doc.add("arguments")
			aw.write(arg.parts)
		}
		doc.end()
	}
}

func namesKey(name string) bool {
	return strings.HasSuffix(strings.TrimRight(name, "12"), "key") || name == "source" || name == "destination"
}

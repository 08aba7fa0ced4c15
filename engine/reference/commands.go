package reference

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
)

const commandsIntroduction = `# Commands

darter has these %d commands. Their arguments, replies and errors are those of Redis 8.8, except
where [compatibility.md](compatibility.md) says otherwise. Keys may be on any shards.

Capitals are fixed words, [brackets] are optional, | separates choices, and ... repeats.

`

// Commands returns docs/commands.md.
func Commands(e *engine.Engine) string {
	groups := map[string][]*command.Row{}
	for _, top := range e.Commands.Offers() {
		for _, cmd := range append([]*command.Row{top}, top.Subcommands...) {
			if cmd.Run != nil {
				groups[top.Group] = append(groups[top.Group], cmd)
			}
		}
	}
	names := slices.Sorted(maps.Keys(groups))

	var b strings.Builder
	fmt.Fprintf(&b, generated+commandsIntroduction, len(e.Commands.Offers()))
	var links []string
	for _, group := range names {
		links = append(links, fmt.Sprintf("[%s](#%[1]s)", group))
	}
	b.WriteString(strings.Join(links, " · ") + "\n")
	for _, group := range names {
		fmt.Fprintf(&b, "\n## %s\n\n", group)
		writeHeader(&b, "command", "arguments", "what it does")
		for _, cmd := range groups[group] {
			writeRow(&b, code(strings.ToUpper(strings.ReplaceAll(cmd.Name, "|", " "))), code(cmd.Syntax), prose.Replace(cmd.Summary))
		}
	}
	return b.String()
}

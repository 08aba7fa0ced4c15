package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/config"
)

// Only clients and their scripts know a command by a new name. A request gets the
// original back as it is resolved, so logs, replicas and MONITOR never see the other.

func (e *Engine) declareRenaming() {
	e.Config.Directive(config.Spec{Name: "rename-command",
		Help: "A command and the name that clients must call it by; an empty name takes it away. May be repeated."},
		config.Directive{Apply: func(_ string, words []string) error {
			if len(words) != 2 {
				return errors.New(`wrong number of arguments: give the command, and its new name or ""`)
			}
			return e.commands.rename([]byte(words[0]), []byte(words[1]))
		}})
}

func (t *commandTable) rename(from, to []byte) error {
	cmd := t.find([][]byte{from}, false)
	switch {
	case cmd == nil:
		return fmt.Errorf("there is no command %q", from)
	case t.find([][]byte{to}, false) != nil && !Is(to, folded(from)):
		return errors.New("the new name belongs to another command")
	}
	delete(t.aliases, folded(from))
	if cmd.renamed, cmd.removed = true, len(to) == 0; !cmd.removed {
		t.aliases[folded(to)] = cmd
	}
	clear(t.short[:])
	for _, cmd := range t.all {
		t.index(cmd)
	}
	return nil
}

func folded(name []byte) string {
	name = slices.Clone(name)
	for i, c := range name {
		name[i] = lower(c)
	}
	return string(name)
}

// Renamed reports whether rename-command has taken the command's own name from clients.
func (cmd *Command) Renamed() bool { return cmd.renamed }

// Offered is Command for a name as clients know it.
func (e *Engine) Offered(name string) *Command {
	container, sub, isSub := strings.Cut(name, "|")
	cmd := e.commands.find([][]byte{[]byte(container)}, false)
	if cmd != nil && isSub {
		return e.commands.findUnder(cmd.Name, []byte(sub))
	}
	return cmd
}

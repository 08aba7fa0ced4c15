package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/config"
)

// Only clients and their scripts know a command by a new name. A request gets the
// original back as it is resolved, so the AOF, replicas and MONITOR never see the other.

func (t *Table) declareRenaming() {
	t.Config.Directive(config.Spec{Name: "rename-command",
		Help: "A command and the name that clients must call it by; an empty name takes it away. May be repeated."},
		config.Directive{Apply: func(_ string, words []string) error {
			if len(words) != 2 {
				return errors.New(`wrong number of arguments: give the command, and its new name or ""`)
			}
			return t.rename([]byte(words[0]), []byte(words[1]))
		}})
}

func (t *Table) rename(from, to []byte) error {
	cmd := t.find([][]byte{from}, false)
	switch {
	case cmd == nil:
		return fmt.Errorf("there is no command %q", from)
	case t.find([][]byte{to}, false) != nil && !Is(to, folded(from)):
		return errors.New("the new name belongs to another command")
	}
	delete(t.aliases, folded(from))
	cmd.renamed = true
	cmd.removed = len(to) == 0
	if !cmd.removed {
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
func (cmd *Row) Renamed() bool { return cmd.renamed }

// Offered is Row for a name as clients know it.
func (t *Table) Offered(name string) *Row {
	container, sub, isSub := strings.Cut(name, "|")
	cmd := t.find([][]byte{[]byte(container)}, false)
	if cmd != nil && isSub {
		return t.findUnder(cmd.Name, []byte(sub))
	}
	return cmd
}

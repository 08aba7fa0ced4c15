package command

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

const shortSlots = 1024

// Table is the server's commands, and the settings that they declare. It is fixed once the engine has started.
type Table struct {
	Config *config.Table

	all     []*Row // subcommands too, by id
	byName  map[string]*Row
	aliases map[string]*Row // by the names that rename-command has given
	// unsupported says why darter lacks some commands and subcommands that other servers have.
	unsupported map[string]string
	// short is an open-addressed index of the names of up to eight letters.
	short [shortSlots]struct {
		word uint64
		cmd  *Row
	}
}

// NewTable returns a table with no commands, and declares rename-command.
func NewTable(settings *config.Table) *Table {
	t := &Table{Config: settings, byName: map[string]*Row{}, aliases: map[string]*Row{}, unsupported: map[string]string{}}
	t.declareRenaming()
	return t
}

// Register adds commands. Registering a container again adds to its
// subcommands, so that a layer can extend one that it does not own.
func (t *Table) Register(family Family, commands ...*Row) {
	for _, cmd := range commands {
		container, known := t.byName[cmd.Name]
		subcommands := cmd.Subcommands
		if !known {
			container = cmd
			cmd.Subcommands = nil
			if len(subcommands) > 0 && cmd.Run == nil {
				t.add(Family{Name: family.Name}, cmd) // the categories are its subcommands'
			} else {
				t.add(family, cmd)
			}
			if len(subcommands) > 0 {
				subcommands = append(subcommands, &Row{
					Name: "help", Arity: 2, Flags: Loading | Stale, Class: Pure, Run: cmd.help, Summary: "Lists the subcommands.",
				})
			}
		} else if len(subcommands) == 0 {
			panic("command: command registered twice: " + cmd.Name)
		}
		for _, sub := range subcommands {
			sub.Name = container.Name + "|" + sub.Name
			sub.Container = container
			t.add(family, sub)
			container.Subcommands = append(container.Subcommands, sub)
		}
		slices.SortFunc(container.Subcommands, compareNames)
	}
}

// Unsupported has the error for some unknown commands give a reason. The names are as in a row, such as "module|load".
func (t *Table) Unsupported(reason string, names ...string) {
	for _, name := range names {
		t.unsupported[name] = reason
	}
}

func compareNames(a, b *Row) int { return strings.Compare(a.Name, b.Name) }

func (t *Table) add(family Family, cmd *Row) {
	cmd.id, cmd.Group = len(t.all), family.Name
	cmd.ACL |= family.ACL | cmd.Flags.categories()
	if cmd.Keys.First == 0 && cmd.Keys.Count == 0 && cmd.Keys.Find == nil {
		// As in Redis 7.2, @blocking has the commands that wait for keys, and not WAIT.
		cmd.ACL &^= CatBlocking
	}
	if cmd.ACL&CatScripting != 0 {
		cmd.ACL &^= CatRead // the right to read is not the right to run EVAL_RO
	}
	cmd.plain = cmd.Class == Keyed && cmd.Keys.single() && cmd.Refine == nil && cmd.Flags&(Blocking|Transactional|Expands) == 0
	t.all = append(t.all, cmd)
	t.byName[cmd.Name] = cmd
	t.index(cmd)
}

func (t *Table) index(cmd *Row) {
	if !cmd.renamed && len(cmd.Name) <= 8 && strings.Trim(cmd.Name, "abcdefghijklmnopqrstuvwxyz") == "" {
		word := shortName([]byte(cmd.Name))
		slot := firstSlot(word)
		for t.short[slot].cmd != nil {
			slot = (slot + 1) % shortSlots
		}
		t.short[slot].word, t.short[slot].cmd = word, cmd
	}
}

// lengthMarks tell names of 8, 4, 5, 6 and 7 bytes apart. They clear bits that folding has set in every name.
var lengthMarks = [8]uint64{5: 0x20, 6: 0x20 << 8, 7: 0x20 << 16, 4: 0x20 << 24}

// shortName packs a name of one to eight bytes into a word, folding letters to lower case.
// It reads both ends of the name, which may overlap, so that it needs no loop.
func shortName(name []byte) uint64 {
	n := len(name)
	if n < 4 {
		return (uint64(name[0]) | uint64(name[n/2])<<8 | uint64(name[n-1])<<16 | 0x202020) ^ uint64(n)<<56
	}
	return (uint64(binary.LittleEndian.Uint32(name)) | uint64(binary.LittleEndian.Uint32(name[n-4:]))<<32 | 0x2020202020202020) ^ lengthMarks[n&7]
}

func firstSlot(word uint64) uint64 { return word * 0x9e3779b97f4a7c15 >> 54 }

// findShort returns the command with a name of up to eight letters that has not been renamed, or nil.
func (t *Table) findShort(name []byte) *Row {
	if len(name) == 0 || len(name) > 8 {
		return nil
	}
	return t.findWord(shortName(name))
}

func (t *Table) findWord(word uint64) *Row {
	for slot := firstSlot(word); ; slot++ {
		if entry := &t.short[slot%shortSlots]; entry.word == word || entry.cmd == nil {
			return entry.cmd
		}
	}
}

// ResolvePlain returns the command of a request if it is [Row.Plain] and has the right number of
// arguments. It is the short way for most requests. For the others it returns nil, and Resolve decides.
func (t *Table) ResolvePlain(args [][]byte) *Row {
	name := args[0]
	if len(name) == 0 || len(name) > 8 {
		return nil
	}
	if cmd := t.findWord(shortName(name)); cmd != nil && cmd.plain && cmd.Accepts(len(args)) {
		return cmd
	}
	return nil
}

// find returns the command that a request starts with: by the name that clients know,
// which it replaces with the original, or by the original.
func (t *Table) find(args [][]byte, original bool) *Row {
	name := args[0]
	if cmd := t.findShort(name); cmd != nil {
		return cmd
	}
	if len(t.aliases) > 0 && !original {
		if cmd := t.aliases[folded(name)]; cmd != nil {
			args[0] = []byte(cmd.Name)
			return cmd
		}
	}
	if cmd := t.findUnder("", name); cmd != nil && bytes.IndexByte(name, '|') < 0 && (original || !cmd.renamed) {
		return cmd
	}
	return nil
}

func (t *Table) findUnder(container string, name []byte) *Row {
	var space [64]byte
	if len(container)+len(name) >= len(space) {
		return nil
	}
	full := append(space[:0], container...)
	if container != "" {
		full = append(full, '|')
	}
	for _, c := range name {
		full = append(full, lower(c))
	}
	return t.byName[string(full)]
}

func lower(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c | 0x20
	}
	return c
}

// Resolve returns the command or subcommand that a request names. If only the
// number of arguments is wrong, it returns the command with the error.
// A renamed command's original name takes the place of args[0].
func (t *Table) Resolve(args [][]byte) (*Row, error) { return t.ResolveAs(args, false) }

// ResolveOriginal is Resolve for a request that has the command's original name, as an effect does.
func (t *Table) ResolveOriginal(args [][]byte) (*Row, error) { return t.ResolveAs(args, true) }

// ResolveAs is either of those.
func (t *Table) ResolveAs(args [][]byte, original bool) (*Row, error) {
	cmd := t.find(args, original)
	if cmd == nil {
		return nil, t.unknownCommand(args)
	}
	if cmd.Subcommands != nil && len(args) > 1 {
		sub := t.findUnder(cmd.Name, args[1])
		if sub == nil {
			return nil, t.unknownSubcommand(cmd, clip(args[1], 128))
		}
		cmd = sub
	}
	if !cmd.Accepts(len(args)) {
		return cmd, ArityError(cmd)
	}
	return cmd, nil
}

func clip(text []byte, n int) []byte { return text[:min(len(text), n)] }

func (t *Table) unknownSubcommand(container *Row, name []byte) error {
	full := container.Name + "|" + folded(name)
	if reason, known := t.unsupported[full]; known {
		return resp.Errorf("ERR unknown subcommand '%s': %s", name, reason)
	}
	return resp.Errorf("ERR unknown subcommand '%s'. Try %s HELP.", name, strings.ToUpper(container.Name))
}

func (t *Table) unknownCommand(args [][]byte) error {
	if reason, known := t.unsupported[folded(clip(args[0], 128))]; known {
		return resp.Errorf("ERR unknown command '%s': %s", args[0], reason)
	}
	var shown []byte
	for _, arg := range args[1:] {
		if len(shown) >= 128 {
			break
		}
		shown = fmt.Appendf(shown, "'%s' ", clip(arg, 128-len(shown)))
	}
	if len(args) == 1 {
		return resp.Errorf("ERR unknown command '%s'", clip(args[0], 128))
	}
	return resp.Errorf("ERR unknown command '%s', with args beginning with: %s", clip(args[0], 128), shown)
}

// Row returns the command with an original name such as "get" or "config|set", or nil.
func (t *Table) Row(name string) *Row { return t.byName[strings.ToLower(name)] }

// Rows returns all commands and subcommands, by ID. The list must not be changed.
func (t *Table) Rows() []*Row { return t.all }

// Offers returns the commands that clients can call, without their subcommands, by name.
func (t *Table) Offers() []*Row {
	top := slices.DeleteFunc(slices.Clone(t.all), func(cmd *Row) bool { return cmd.removed || cmd.Container != nil })
	slices.SortFunc(top, compareNames)
	return top
}

func (cmd *Row) help(c *Call) error {
	c.Reply.Array(1 + 2*len(cmd.Subcommands))
	c.Reply.Status(strings.ToUpper(cmd.Name) + " <subcommand> [<arg> ...]. Subcommands are:")
	for _, sub := range cmd.Subcommands {
		c.Reply.Status(strings.TrimSpace(strings.ToUpper(sub.Name[len(cmd.Name)+1:]) + " " + sub.Syntax))
		c.Reply.Status("    " + sub.Summary)
	}
	return nil
}

package acl

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
)

var (
	errUnknownCommand = errors.New("Unknown command or category name in ACL")
	errDeepArgument   = errors.New("Allowing first-arg of a subcommand is not supported")
)

func errAfterAll(what string) error {
	return fmt.Errorf("Adding a pattern after the * pattern (or the 'all%[1]s' flag) is not valid and does not have any effect. "+
		"Try 'reset%[1]s' to start with an empty list of %[2]s", what, strings.Replace(what, "keys", "patterns", 1))
}

// access is a set of the ways to use a key.
type access uint8

const (
	read access = 1 << iota
	write
)

type keyPattern struct {
	text   []byte
	access access
}

// commandRule allows or forbids a category, a command, or a command with one first argument.
type commandRule struct {
	name     string // as it is written after its sign
	allows   bool
	category command.Category
	cmd      *command.Row
	firstArg string
}

// Selector is one set of commands, keys and channels.
type Selector struct {
	allKeys, allChannels bool
	keys                 []keyPattern
	channels             [][]byte
	// fromAll is whether commands apply to +@all, or to -@all.
	fromAll  bool
	commands []commandRule

	// These are compiled from commands.
	allowed   []bool // by command ID
	firstArgs map[int][]string
}

func (s *Selector) clone() *Selector {
	c := *s
	c.keys, c.channels, c.commands = slices.Clone(c.keys), slices.Clone(c.channels), slices.Clone(c.commands)
	return &c
}

func (s *Selector) apply(e *engine.Engine, rule string) error {
	switch word := fold(rule); {
	case hasSpaces(rule):
		return errSyntax
	case word == "allkeys", word == "~*", word == "resetkeys":
		s.allKeys, s.keys = word != "resetkeys", nil
	case word == "allchannels", word == "&*", word == "resetchannels":
		s.allChannels, s.channels = word != "resetchannels", nil
	case word == "allcommands", word == "+@all", word == "nocommands", word == "-@all":
		s.fromAll = word == "allcommands" || word == "+@all"
		s.commands = nil
	case rule[0] == '~' || rule[0] == '%':
		return s.addKeys(rule)
	case rule[0] == '&' && s.allChannels:
		return errAfterAll("channels")
	case rule[0] == '&':
		if !s.mayUseChannel([]byte(rule[1:]), true) {
			s.channels = append(s.channels, []byte(rule[1:]))
		}
	case rule[0] == '+' || rule[0] == '-':
		parsed, err := parseCommandRule(e, word[1:], rule[0] == '+')
		if err != nil {
			return err
		}
		// What a rule overrides is dropped, so that the description stays short.
		s.commands = append(slices.DeleteFunc(s.commands, func(old commandRule) bool {
			return old.name == parsed.name || strings.HasPrefix(old.name, parsed.name+"|")
		}), parsed)
	default:
		return errSyntax
	}
	return nil
}

func (s *Selector) addKeys(rule string) error {
	if s.allKeys {
		return errAfterAll("keys")
	}
	prefix, text, found := strings.Cut(rule, "~")
	granted := map[string]access{"": read | write, "%r": read, "%w": write, "%rw": read | write, "%wr": read | write}[fold(prefix)]
	if granted == 0 || !found {
		return errSyntax
	}
	if at := slices.IndexFunc(s.keys, func(p keyPattern) bool { return string(p.text) == text }); at >= 0 {
		s.keys[at].access |= granted
	} else {
		s.keys = append(s.keys, keyPattern{[]byte(text), granted})
	}
	return nil
}

// CategoryNamed returns a category, or 0 if none has the name.
func CategoryNamed(name string) command.Category {
	if bit := slices.Index(command.CategoryNames, fold(name)); bit >= 0 {
		return 1 << bit
	}
	return 0
}

func parseCommandRule(e *engine.Engine, name string, allows bool) (commandRule, error) {
	rule := commandRule{name: name, allows: allows}
	if category, ok := strings.CutPrefix(name, "@"); ok {
		rule.category = CategoryNamed(category)
	} else if cmd := e.Commands.Row(name); cmd != nil && cmd.Name == name {
		rule.cmd = cmd
	}
	if rule.category != 0 || rule.cmd != nil {
		return rule, nil
	}
	bar := strings.LastIndexByte(name, '|')
	if bar < 0 || !allows {
		return rule, errUnknownCommand
	}
	rule.cmd = e.Commands.Row(name[:bar])
	rule.firstArg = name[bar+1:]
	switch {
	case rule.cmd == nil || rule.cmd.Name != name[:bar]:
		return rule, errUnknownCommand
	case rule.cmd.Container != nil:
		return rule, errDeepArgument
	case rule.firstArg == "":
		return rule, errSyntax
	case len(rule.cmd.Subcommands) > 0 && rule.cmd.Flags&command.AnyFirstArg == 0:
		return rule, errUnknownCommand
	}
	return rule, nil
}

func (s *Selector) compile(e *engine.Engine) {
	all := e.Commands.Rows()
	s.allowed, s.firstArgs = slices.Repeat([]bool{s.fromAll}, len(all)), map[int][]string{}
	set := func(cmd *command.Row, allows bool) {
		s.allowed[cmd.ID()] = allows
		delete(s.firstArgs, cmd.ID())
		for _, sub := range cmd.Subcommands {
			s.allowed[sub.ID()] = allows
		}
	}
	for _, rule := range s.commands {
		switch {
		case rule.firstArg != "":
			s.firstArgs[rule.cmd.ID()] = append(s.firstArgs[rule.cmd.ID()], rule.firstArg)
		case rule.cmd != nil:
			set(rule.cmd, rule.allows)
		default:
			for _, cmd := range all {
				if cmd.ACL&rule.category != 0 {
					set(cmd, rule.allows)
				}
			}
		}
	}
}

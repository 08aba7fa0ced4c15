package config

import (
	"fmt"
	"path/filepath"
	"strings"
)

const envPrefix = "DARTER_"

// Load reads the settings of a starting server. args is "[FILE] [--name value ...]",
// and environ is as from os.Environ. A flag wins over the environment, and that
// over the file. An error says where the bad setting is and what is wrong with it.
func (t *Table) Load(args, environ []string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(args) > 0 && !strings.HasPrefix(args[0], "-") {
		if err := t.newSource().readFile(args[0]); err != nil {
			return err
		}
		var err error
		t.file, err = filepath.Abs(args[0])
		if err != nil {
			return err
		}
		args = args[1:]
	}
	if err := t.newSource().readEnvironment(environ); err != nil {
		return err
	}
	return t.newSource().readFlags(args)
}

// A source is the file with all that it includes, the environment, or the flags.
// Lists add up within a source, and a later source replaces them.
type source struct {
	*Table
	lists map[*setting]string
	files Files
}

func (t *Table) newSource() *source {
	src := &source{Table: t, lists: map[*setting]string{}}
	src.files = Files{Split: splitWords, Apply: func(words []string) error { return src.set(words[0], words[1:]) }}
	return src
}

func (src *source) readFile(path string) error {
	err := src.files.Read(path)
	src.legacy = append(src.legacy, src.files.Legacy...)
	return err
}

// readEnvironment passes over variables that are plainly not meant as settings,
// but stops at one that looks like a typo: a misspelled password must not leave
// the server open.
func (src *source) readEnvironment(environ []string) error {
	for _, entry := range environ {
		variable, value, _ := strings.Cut(entry, "=")
		name, ours := strings.CutPrefix(variable, envPrefix)
		if !ours {
			continue
		}
		name = strings.ReplaceAll(name, "_", "-")
		// Kubernetes sets DARTER_PORT=tcp://... in every pod beside a service named darter,
		// and DARTER_SENTINEL_PORT beside one named darter-sentinel.
		serviceLink := strings.Contains(name, "PORT") && strings.HasPrefix(value, "tcp://")
		if _, distance := src.nearest(name); serviceLink || distance > len(name)/5 {
			src.strays = append(src.strays, variable)
			continue
		}
		if err := src.apply(name, []string{value}); err != nil {
			return fmt.Errorf("environment variable %s: %w", variable, err)
		}
	}
	return nil
}

func (src *source) readFlags(args []string) error {
	for len(args) > 0 {
		flag, isFlag := strings.CutPrefix(args[0], "--")
		if !isFlag {
			return fmt.Errorf("command line: unexpected %q: the settings file comes first, then --name value", args[0])
		}
		name, values, err := splitFlag(flag)
		args = args[1:]
		// A first value may itself start with dashes, as a password can; only a
		// list may be left without one.
		if s := src.find(name); len(values) == 0 && len(args) > 0 && (s == nil || !s.Accumulates) {
			values, args = []string{args[0]}, args[1:]
		}
		for len(args) > 0 && !strings.HasPrefix(args[0], "--") {
			values = append(values, args[0])
			args = args[1:]
		}
		if err == nil {
			err = src.apply(name, values)
		}
		if err != nil {
			return fmt.Errorf("command line: %w", err)
		}
	}
	return nil
}

// splitFlag takes apart a flag that holds its own value: "port=1" or "port 1".
func splitFlag(flag string) (name string, values []string, err error) {
	end := strings.IndexAny(flag, "= ")
	switch {
	case end < 0:
		return flag, nil, nil
	case flag[end] == '=':
		return flag[:end], []string{flag[end+1:]}, nil
	}
	values, err = splitWords(flag[end:])
	return flag[:end], values, err
}

// apply takes a flag or a variable as a line of a file.
func (src *source) apply(name string, values []string) error {
	return src.files.apply(append([]string{name}, values...))
}

func (src *source) set(name string, values []string) error {
	s := src.find(name)
	if s == nil {
		nearest, _ := src.nearest(name)
		return fmt.Errorf("unknown setting %q; the nearest name is %q", name, nearest)
	}
	if s.directive != nil {
		if err := src.applyDirective(s, values); err != nil {
			return fmt.Errorf("%s: %w", s.Name, err)
		}
		return nil
	}
	if len(values) == 0 && !s.Accumulates {
		return fmt.Errorf("%s: wrong number of arguments: the value is missing", s.Name)
	}
	if len(values) > 1 && !s.Words {
		return fmt.Errorf("%s: wrong number of arguments: quote a value with spaces, and put a comment on its own line", s.Name)
	}
	text := strings.Join(values, " ")
	if s.Accumulates {
		if text != "" && src.lists[s] != "" {
			text = src.lists[s] + " " + text
		}
		src.lists[s] = text
	}
	commit, _, err := s.prepare(text)
	switch {
	case err != nil && s.Secret:
		return fmt.Errorf("%s: %w", s.Name, err)
	case err != nil:
		return fmt.Errorf("%s %q: %w", s.Name, text, err)
	}
	commit()
	s.given = new(s.get())
	src.noteGiven(s)
	s.included = s.included || len(src.files.open) > 1
	return nil
}

package config

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/glob"
)

// Get returns names and values in turn, for the settings that match any of the
// patterns. A name without wildcards comes back as it was spelled.
func (t *Table) Get(patterns []string) []string {
	var pairs []string
	seen := map[string]bool{}
	add := func(name string, s *setting) {
		if key := strings.ToLower(name); !seen[key] {
			seen[key] = true
			pairs = append(pairs, name, s.get())
		}
	}
	var names []string
	for _, pattern := range patterns {
		if !strings.ContainsAny(pattern, "*?[") {
			if s := t.findValue(pattern); s != nil {
				add(pattern, s)
			}
			continue
		}
		if names == nil {
			names = t.names()
		}
		wanted := []byte(pattern)
		for _, name := range names {
			if s := t.byName[name]; !s.Hidden && s.directive == nil && glob.MatchFold(wanted, []byte(name)) {
				add(name, s)
			}
		}
	}
	return pairs
}

// SetError is the refusal of one setting in a Set. Its text is that of CONFIG SET.
type SetError struct {
	Name  string
	Cause error
}

func (e *SetError) Error() string {
	return fmt.Sprintf("CONFIG SET failed (possibly related to argument '%s') - %v", e.Name, e.Cause)
}

func (e *SetError) Unwrap() error { return e.Cause }

type change struct {
	*setting
	before       string
	commit, undo func()
}

// Set changes settings of a running server, all or none. pairs holds names and
// values in turn. An error's text is the reply of CONFIG SET, less its "ERR ".
func (t *Table) Set(pairs []string) error {
	t.mu.Lock()
	defer t.mu.Unlock()
	changes, err := t.prepareChanges(pairs)
	if err != nil {
		return err
	}
	for _, c := range changes {
		c.commit()
	}
	for i, c := range changes {
		if c.get() == c.before {
			continue
		}
		if err := c.notify(); err != nil {
			rollBack(changes, i+1)
			return &SetError{c.Name, err}
		}
	}
	for _, c := range changes {
		t.noteGiven(c.setting)
		for _, apply := range c.onCommit {
			apply()
		}
	}
	t.logWarnings()
	return nil
}

func (t *Table) prepareChanges(pairs []string) ([]change, error) {
	if len(pairs)%2 != 0 {
		return nil, errors.New("syntax error")
	}
	var changes []change
	for pair := range slices.Chunk(pairs, 2) {
		name := pair[0]
		switch s := t.findValue(name); {
		case s == nil:
			return nil, fmt.Errorf("Unknown option or number of arguments for CONFIG SET - '%s'", name) //nolint:staticcheck // Redis's text.
		case s.Fixed && pair[1] != s.get():
			return nil, &SetError{name, errors.New("can't set immutable config")}
		case slices.ContainsFunc(changes, func(c change) bool { return c.setting == s }):
			return nil, &SetError{name, errors.New("duplicate parameter")}
		default:
			changes = append(changes, change{setting: s, before: s.get()})
		}
	}
	for i := range changes {
		c := &changes[i]
		var err error
		c.commit, c.undo, err = c.prepare(pairs[2*i+1])
		if err != nil {
			return nil, &SetError{c.Name, err}
		}
	}
	return changes, nil
}

func (s *setting) notify() error {
	for _, apply := range s.onChange {
		if err := apply(); err != nil {
			return err
		}
	}
	return nil
}

// rollBack restores every value, and tells the owners of the first notified changes.
func rollBack(changes []change, notified int) {
	stale := slices.DeleteFunc(slices.Clone(changes[:notified]), func(c change) bool { return c.get() == c.before })
	for _, c := range changes {
		c.undo()
	}
	for _, c := range stale {
		if err := c.notify(); err != nil {
			slog.Error("cannot put a setting back", "name", c.Name, "error", err)
		}
	}
}

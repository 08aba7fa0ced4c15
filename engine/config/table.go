// Package config is the one table of settings. It drives the settings file, the
// environment, the command line, CONFIG, --help and the reference page.
//
// Each layer declares its settings and keeps the handles; then Load runs once.
// Declaring is not safe beside any other use of the table. After Load, every
// method is safe from any goroutine, and a handle's Get is one atomic load.
package config

import (
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"strconv"
	"strings"
	"sync"
)

// Spec describes a setting.
type Spec struct {
	// Name and Aliases are in lower case.
	Name    string
	Aliases []string
	// Default is written as a user would write it. Help is a sentence or two.
	Default, Help string
	// Fixed settings are given only at start. Set takes only their present value.
	Fixed bool
	// Secret values stay out of errors, logs, SLOWLOG and MONITOR.
	Secret bool
	// Words marks a value of several words, like that of bind. Its parser gets
	// them joined by spaces.
	Words bool
	// Accumulates marks a Words setting whose lines in a file add up, like those
	// of save. An empty value starts the list again.
	Accumulates bool
	// Protected settings name files, so CONFIG SET changes them only where
	// enable-protected-configs allows it.
	Protected bool
	// Hidden settings match no wildcard.
	Hidden bool
}

type setting struct {
	Spec
	accepts string // the form of the value, for help
	initial string // Default as get prints it
	get     func() string
	given   *string // what Load found for it, as get prints it
	// prepare parses text and changes nothing. Its results put the new value in
	// place, and the present one back.
	prepare   func(text string) (commit, undo func(), err error)
	onChange  []func() error
	onCommit  []func()
	directive *Directive

	ignored     bool
	unsupported bool // it takes only its default, and its Help says why
	reported    bool // a notice says that it is ignored
	included    bool // an included file sets it
}

// Table holds every setting of a server.
type Table struct {
	byName map[string]*setting // aliases too
	file   string

	mu      sync.Mutex // orders Set and Rewrite, and guards what follows
	ignored []string   // given, and not yet logged
	strays  []string   // DARTER_ variables that name no setting, not yet logged
	legacy  []string   // lines whose value is not UTF-8, not yet logged
}

// NewTable returns a table with no settings.
func NewTable() *Table { return &Table{byName: map[string]*setting{}} }

// add panics on a duplicate or a bad default, since both are bugs in the caller.
func (t *Table) add(s *setting) {
	commit, _, err := s.prepare(s.Default)
	if err != nil {
		panic(fmt.Sprintf("config: default of %s: %v", s.Name, err))
	}
	commit()
	s.initial = s.get()
	for _, name := range append([]string{s.Name}, s.Aliases...) {
		switch old := t.byName[name]; {
		case old == nil || old.ignored || old.unsupported:
			t.byName[name] = s
		case !s.ignored && !s.unsupported:
			panic("config: " + name + " is declared twice")
		}
	}
}

// Ignore declares a Redis setting that has no effect here. Any value is accepted
// and can be read back, and the server log says once that it is ignored. A real setting
// of the same name takes its place, whichever is declared first.
func (t *Table) Ignore(name, defaultValue string, aliases ...string) {
	t.IgnoreSpec(Spec{Name: name, Aliases: aliases, Default: defaultValue})
}

// IgnoreSpec is Ignore for a setting that is fixed, hidden or the like.
func (t *Table) IgnoreSpec(spec Spec) {
	spec.Words = true
	v := newValue(spec, anyText, verbatim)
	v.setting.ignored = true
	t.add(v.setting)
}

// Unsupported declares a setting of a feature that darter lacks, and that it would be unsafe to ignore. Any
// value but the one that switches it off is refused, with a reason. Like Ignore, it gives way to a real setting.
func (t *Table) Unsupported(name, off, why string) {
	v := newValue(Spec{Name: name, Default: off, Help: why}, func(text, _ string) (string, error) {
		if !strings.EqualFold(text, off) {
			return "", fmt.Errorf("darter takes only %s: %s", Quote(off), why)
		}
		return off, nil
	}, verbatim)
	v.setting.unsupported = true
	t.add(v.setting)
}

func (t *Table) find(name string) *setting { return t.byName[strings.ToLower(name)] }

// Lookup describes the setting with this name or alias, in any case.
func (t *Table) Lookup(name string) (Spec, bool) {
	if s := t.findValue(name); s != nil {
		return s.Spec, true
	}
	return Spec{}, false
}

// File is the absolute path of the settings file, or "" if there is none.
func (t *Table) File() string { return t.file }

func (t *Table) names() []string { return slices.Sorted(maps.Keys(t.byName)) }

// settings lists each setting once, by name.
func (t *Table) settings() []*setting {
	var all []*setting
	for _, name := range t.names() {
		if s := t.byName[name]; s.Name == name {
			all = append(all, s)
		}
	}
	return all
}

func (t *Table) noteGiven(s *setting) {
	if s.ignored && !s.reported {
		s.reported = true
		t.ignored = append(t.ignored, s.Name)
	}
}

// LogWarnings logs what Load ignored or found suspect. Load cannot do so
// itself, because the settings that it reads say where the server log goes.
func (t *Table) LogWarnings() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.logWarnings()
}

func (t *Table) logWarnings() {
	if len(t.ignored) > 0 {
		slog.Warn("these Redis settings are ignored", "names", strings.Join(t.ignored, " "))
	}
	if len(t.strays) > 0 {
		slog.Warn("these environment variables are not settings", "names", strings.Join(t.strays, " "))
	}
	if len(t.legacy) > 0 {
		slog.Warn("these values are not UTF-8 and are taken byte for byte; save the file as UTF-8 if they are text",
			"lines", strings.Join(t.legacy, " "))
	}
	t.ignored, t.strays, t.legacy = nil, nil, nil
}

// IntValue returns the present value of an integer setting that another package
// has declared. It is slower than a handle's Get, and panics if there is none.
func (t *Table) IntValue(name string) int64 {
	n, err := strconv.ParseInt(t.byName[name].get(), 10, 64)
	if err != nil {
		panic("config: " + name + " is not an integer")
	}
	return n
}

// TextValue returns a declared setting's value as CONFIG GET prints it.
func (t *Table) TextValue(name string) string { return t.byName[name].get() }

package acl

import (
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/resp"
)

// Roster collects the users that lines of files define.
type Roster struct {
	lines   map[string][]string // the rules, by user
	origins map[string]string
}

// Define takes the words after "user". Another origin may define the same user again,
// and replaces it. An error repeats no password.
func (r *Roster) Define(l Language, origin string, words []string) error {
	if len(words) == 0 {
		return errors.New("the user's name is missing")
	}
	name, rules := words[0], words[1:]
	if !ValidName(name) {
		return ErrBadName
	}
	if previous, defined := r.origins[name]; defined && previous == origin {
		return fmt.Errorf("Duplicate user '%s' found: a file may define a user only once", name)
	}
	_, err := l.Apply(l.New(name), rules...)
	if bad, ok := errors.AsType[*RuleError](err); ok {
		if errors.Is(bad.Cause, errUnknownCommand) {
			return fmt.Errorf("Error in applying operation '%s': %w", bad.Rule, bad.Cause)
		}
		return fmt.Errorf("rule %d of user '%s': %w", bad.Index+1, name, bad.Cause)
	}
	if r.lines == nil {
		r.lines, r.origins = map[string][]string{}, map[string]string{}
	}
	r.lines[name], r.origins[name] = rules, origin
	return nil
}

// Defines reports whether a line has defined a user.
func (r *Roster) Defines(name string) bool {
	_, defined := r.origins[name]
	return defined
}

// Profiles returns the users by name. The language may have changed since Define.
func (r *Roster) Profiles(l Language) (map[string]*Profile, error) {
	profiles := map[string]*Profile{}
	for name, rules := range r.lines {
		p, err := l.Apply(l.New(name), rules...)
		if err != nil {
			return nil, fmt.Errorf("user '%s': %w", name, err.(*RuleError).Cause) //nolint:errorlint // Apply returns no other.
		}
		profiles[name] = p
	}
	return profiles, nil
}

// ReadFile returns the users of an ACL file, by name.
func (l Language) ReadFile(path string) (map[string]*Profile, error) {
	var roster Roster
	files := config.Files{Split: splitLine, Apply: func(words []string) error {
		if fold(words[0]) != "user" {
			return errors.New("the line should start with user keyword followed by the username")
		}
		return roster.Define(l, path, words[1:])
	}}
	if err := files.Read(path); err != nil {
		return nil, err
	}
	if len(files.Legacy) > 0 {
		slog.Warn("these users' rules are not UTF-8 and are taken byte for byte; save the file as UTF-8 if they are text",
			"lines", strings.Join(files.Legacy, " "))
	}
	return roster.Profiles(l)
}

// quotedWord is a word in quotes, whole or after its sign. Redis takes no quotes in
// an ACL file, so one anywhere else is part of a password or a pattern.
var quotedWord = regexp.MustCompile(`^([><#!~&]|%[RWrw]+~)?("([^"\\]|\\.)*"|'([^'\\]|\\.)*')(\s|$)`)

func splitLine(line string) (words []string, _ error) {
	for {
		line = strings.TrimLeft(line, spaces)
		if line == "" {
			return words, nil
		}
		end := strings.IndexAny(line+" ", spaces)
		word := line[:end]
		if quoted := quotedWord.FindString(line); quoted != "" {
			split, balanced := resp.SplitWords(nil, []byte(quoted))
			if !balanced {
				return nil, errors.New("unbalanced quotes")
			}
			word, end = string(split[0]), len(quoted)
		}
		words = append(words, word)
		line = line[end:]
	}
}

// Line returns the profile as a line of an ACL file, without its end. It has quotes
// only where it would be misread without them, so that Redis can read it too.
func (p *Profile) Line() string {
	words := append([]string{"user", p.Name}, p.Rules()...)
	for i, word := range words {
		closesEarly := strings.Contains(word, ") ")
		if word == "" || closesEarly || strings.ContainsAny(word, "\"'\x1a") {
			words[i] = config.Quote(word)
		}
	}
	return strings.Join(words, " ")
}

package acl

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine"
)

// The causes of a RuleError, in Redis's words.
var (
	errSyntax     = errors.New("Syntax error")
	errNoPassword = errors.New("The password you are trying to remove from the user does not exist")
	errBadDigest  = errors.New("The password hash must be exactly 64 characters and contain only lowercase hexadecimal characters")
	errUnclosed   = errors.New("Unmatched parenthesis in acl selector")

	// ErrBadName is the refusal of a name that ValidName does not pass.
	ErrBadName = errors.New("Usernames can't contain spaces or null characters")
)

// RuleError is a rule that cannot be applied. Its text is that of ACL SETUSER, and
// repeats the rule, which may be a password.
type RuleError struct {
	Rule string
	// Index is the position of the rule among those given.
	Index int
	Cause error
}

func (e *RuleError) Error() string {
	if errors.Is(e.Cause, errUnclosed) {
		return fmt.Sprintf("%v starting at '%s'.", e.Cause, e.Rule)
	}
	return fmt.Sprintf("Error in ACL SETUSER modifier '%s': %v", e.Rule, e.Cause)
}

// Language is what the meaning of rules depends on.
type Language struct {
	Engine *engine.Engine
	// AllChannels is whether a new selector allows every channel, or none.
	AllChannels bool
}

type digest = [sha256.Size]byte

// Profile is all that rules say of one user. It never changes, and implements session.Rules.
type Profile struct {
	Name string
	// On is whether the user can log in. NoPass lets any password do.
	On, NoPass bool
	// Selectors starts with the one that rules outside parentheses change.
	Selectors []*Selector

	trustsPayloads bool
	passwords      []digest
}

// Bytes returns about the memory that a user with the profile takes.
func (p *Profile) Bytes() int64 {
	const userOverhead, selectorOverhead, ruleOverhead = 256, 192, 48
	bytes := userOverhead + len(p.Name) + len(p.passwords)*sha256.Size
	for _, s := range p.Selectors {
		bytes += selectorOverhead + len(s.allowed) + (len(s.keys)+len(s.channels)+len(s.commands))*ruleOverhead
		for _, key := range s.keys {
			bytes += len(key.text)
		}
		for _, channel := range s.channels {
			bytes += len(channel)
		}
		for _, rule := range s.commands {
			bytes += len(rule.name) + len(rule.firstArg)
		}
	}
	return int64(bytes)
}

const spaces = " \t\n\v\f\r"

func hasSpaces(text string) bool { return strings.ContainsAny(text, spaces+"\x00") }

// ValidName reports whether a user may have a name.
func ValidName(name string) bool { return !hasSpaces(name) }

// New returns the profile of a user who can do nothing.
func (l Language) New(name string) *Profile {
	return &Profile{Name: name, Selectors: []*Selector{{allChannels: l.AllChannels}}}
}

// Apply returns a profile as rules change it. A selector may be one rule or be spread
// over several. An error is a *RuleError.
func (l Language) Apply(old *Profile, rules ...string) (*Profile, error) {
	p := *old
	p.passwords, p.Selectors = slices.Clone(p.passwords), slices.Clone(p.Selectors)
	p.Selectors[0] = p.Selectors[0].clone()
	for i := 0; i < len(rules); i++ {
		first := i
		if strings.HasPrefix(rules[i], "(") {
			n := slices.IndexFunc(rules[i:], func(rule string) bool { return strings.HasSuffix(rule, ")") })
			if n < 0 {
				return nil, &RuleError{rules[i], i, errUnclosed}
			}
			i += n
		}
		rule := strings.Join(rules[first:i+1], " ")
		if err := l.apply(&p, rule); err != nil {
			return nil, &RuleError{rule, first, err}
		}
	}
	p.Selectors[0].compile(l.Engine)
	return &p, nil
}

func (l Language) apply(p *Profile, rule string) error {
	switch word := fold(rule); {
	case word == "":
	case word == "on", word == "off":
		p.On = word == "on"
	case word == "sanitize-payload", word == "skip-sanitize-payload":
		p.trustsPayloads = word != "sanitize-payload"
	case word == "nopass", word == "resetpass":
		p.NoPass, p.passwords = word == "nopass", nil
	case word == "clearselectors":
		p.Selectors = p.Selectors[:1]
	case word == "reset":
		*p = *l.New(p.Name)
	case strings.Contains("><#!", rule[:1]):
		return p.changePasswords(rule[0], rule[1:])
	case rule[0] == '(':
		s := &Selector{allChannels: l.AllChannels}
		for inner := range strings.FieldsFuncSeq(rule[1:len(rule)-1], func(r rune) bool { return strings.ContainsRune(spaces, r) }) {
			if err := s.apply(l.Engine, inner); err != nil {
				return err
			}
		}
		s.compile(l.Engine)
		p.Selectors = append(p.Selectors, s)
	default:
		return p.Selectors[0].apply(l.Engine, rule)
	}
	return nil
}

// fold lowers ASCII letters, and leaves other bytes as they are.
func fold(text string) string {
	folded := []byte(text)
	for i, c := range folded {
		if 'A' <= c && c <= 'Z' {
			folded[i] = c | 0x20
		}
	}
	return string(folded)
}

func (p *Profile) changePasswords(sign byte, text string) error {
	sum := sha256.Sum256([]byte(text))
	if sign == '#' || sign == '!' {
		decoded, err := hex.DecodeString(text)
		if err != nil || len(decoded) != len(sum) || text != fold(text) {
			return errBadDigest
		}
		sum = digest(decoded)
	}
	switch at := slices.Index(p.passwords, sum); {
	case sign == '>' || sign == '#':
		p.NoPass = false
		if at < 0 {
			p.passwords = append(p.passwords, sum)
		}
	case at < 0:
		return errNoPassword
	default:
		p.passwords = slices.Delete(p.passwords, at, at+1)
	}
	return nil
}

// Accepts reports whether a password logs the user in. It compares digests, and all
// of them, so that its time tells nothing of a password, not even its length.
func (p *Profile) Accepts(password []byte) bool {
	given, matches := sha256.Sum256(password), 0
	for _, known := range p.passwords {
		matches |= subtle.ConstantTimeCompare(known[:], given[:])
	}
	return p.On && (p.NoPass || matches == 1)
}

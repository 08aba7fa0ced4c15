package acl

import (
	"encoding/hex"
	"slices"
	"strings"
)

// Rules returns the rules that give a new user this profile. A selector is one rule.
func (p *Profile) Rules() []string {
	rules := p.Flags()
	for _, sum := range p.Passwords() {
		rules = append(rules, "#"+sum)
	}
	rules = append(rules, p.Selectors[0].rules()...)
	for _, s := range p.Selectors[1:] {
		rules = append(rules, "("+strings.Join(s.rules(), " ")+")")
	}
	return rules
}

// Flags returns the rules that concern neither a password nor a selector.
func (p *Profile) Flags() []string {
	flags := []string{"off"}
	if p.On {
		flags[0] = "on"
	}
	if p.NoPass {
		flags = append(flags, "nopass")
	}
	if p.trustsPayloads {
		return append(flags, "skip-sanitize-payload")
	}
	return append(flags, "sanitize-payload")
}

// Passwords returns the SHA-256 digests of the passwords, in hexadecimal.
func (p *Profile) Passwords() (sums []string) {
	for _, sum := range p.passwords {
		sums = append(sums, hex.EncodeToString(sum[:]))
	}
	return sums
}

func (s *Selector) rules() []string {
	channels := s.Channels()
	if !s.allChannels {
		channels = slices.Insert(channels, 0, "resetchannels")
	}
	return slices.Concat(s.Keys(), channels, s.Commands())
}

// Keys returns the selector's key rules.
func (s *Selector) Keys() (rules []string) {
	// No pattern may follow this one when the rules are read back.
	if s.coversAllKeys(read | write) {
		return []string{"~*"}
	}
	for _, p := range s.keys {
		rules = append(rules, [...]string{read: "%R~", write: "%W~", read | write: "~"}[p.access]+string(p.text))
	}
	return rules
}

// Channels returns the selector's channel rules.
func (s *Selector) Channels() (rules []string) {
	if s.allChannels {
		return []string{"&*"}
	}
	for _, pattern := range s.channels {
		rules = append(rules, "&"+string(pattern))
	}
	return rules
}

// Commands returns the selector's command rules.
func (s *Selector) Commands() []string {
	signs := map[bool]string{true: "+", false: "-"}
	rules := []string{signs[s.fromAll] + "@all"}
	for _, rule := range s.commands {
		rules = append(rules, signs[rule.allows]+rule.name)
	}
	return rules
}

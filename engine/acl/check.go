package acl

import (
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/glob"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

// Unrestricted reports whether the profile allows every request.
func (p *Profile) Unrestricted() bool {
	return slices.ContainsFunc(p.Selectors, func(s *Selector) bool {
		return s.allKeys && s.allChannels && s.fromAll && len(s.commands) == 0
	})
}

// Check implements session.Rules. Of the selectors' denials it returns the one that
// got furthest into the request.
func (p *Profile) Check(cmd *command.Row, args [][]byte) *session.Denial {
	reason, arg := session.DeniedCommand, 0
	for _, s := range p.Selectors {
		why, at, ok := s.check(cmd, args)
		if ok {
			return nil
		}
		if why > reason || why == reason && at > arg {
			reason, arg = why, at
		}
	}
	denial := &session.Denial{Reason: reason, User: p.Name, Object: args[arg]}
	switch reason {
	case session.DeniedKey:
		denial.Reply = resp.Error("NOPERM No permissions to access a key")
	case session.DeniedChannel:
		denial.Reply = resp.Error("NOPERM No permissions to access a channel")
	default:
		denial.Object = []byte(cmd.Name)
		denial.Reply = resp.Errorf("NOPERM User %s has no permissions to run the '%s' command", p.Name, cmd.Name)
	}
	return denial
}

// MayRead implements session.Rules.
func (p *Profile) MayRead(key []byte) bool {
	return slices.ContainsFunc(p.Selectors, func(s *Selector) bool { return s.mayUseKey(key, read) })
}

// MayReadAny implements session.Rules.
func (p *Profile) MayReadAny(cmd *command.Row, args [][]byte) bool {
	return slices.ContainsFunc(p.Selectors, func(s *Selector) bool {
		_, _, ok := s.check(cmd, args)
		return ok && s.coversAllKeys(read)
	})
}

// MayListen reports whether the user may keep a subscription.
func (p *Profile) MayListen(name []byte, isPattern bool) bool {
	return slices.ContainsFunc(p.Selectors, func(s *Selector) bool { return s.mayUseChannel(name, isPattern) })
}

func (s *Selector) check(cmd *command.Row, args [][]byte) (reason session.Reason, arg int, ok bool) {
	if !s.mayRun(cmd, args) {
		return session.DeniedCommand, 0, false
	}
	if !s.allKeys {
		for n, i := range keyIndexes(cmd, args) {
			if !s.mayUseKey(args[i], accessFor(cmd.UseOfKey(args, n))) {
				return session.DeniedKey, i, false
			}
		}
	}
	if cmd.Flags&command.PubSub != 0 {
		count, arePatterns := channelsOf(cmd, args)
		for i := 1; i <= count; i++ {
			if !s.mayUseChannel(args[i], arePatterns) {
				return session.DeniedChannel, i, false
			}
		}
	}
	return 0, 0, true
}

var onlyFirst = []int{1}

// keyIndexes allocates nothing for a command with the usual one key.
func keyIndexes(cmd *command.Row, args [][]byte) []int {
	if k := &cmd.Keys; k.First == 1 && k.Last == 1 && k.Count == 0 && k.Find == nil {
		return onlyFirst
	}
	return cmd.Keys.Indexes(nil, args)
}

// channelsOf returns how many of the arguments after the name need permission as channels.
func channelsOf(cmd *command.Row, args [][]byte) (count int, arePatterns bool) {
	switch cmd.Channels {
	case command.FirstChannel:
		return min(1, len(args)-1), false
	case command.AllChannels, command.AllPatterns:
		return len(args) - 1, cmd.Channels == command.AllPatterns
	}
	return 0, false
}

func accessFor(use command.KeyUse) (needed access) {
	if use&command.KeyAccess != 0 {
		needed |= read
	}
	if use&(command.KeyUpdate|command.KeyInsert|command.KeyDelete) != 0 {
		needed |= write
	}
	return needed
}

func (s *Selector) mayRun(cmd *command.Row, args [][]byte) bool {
	if id := cmd.ID(); cmd.Flags&command.NoAuth != 0 || id < len(s.allowed) && s.allowed[id] {
		return true
	}
	return len(args) > 1 && slices.ContainsFunc(s.firstArgs[cmd.ID()], func(word string) bool { return command.Is(args[1], word) })
}

func (s *Selector) mayUseKey(key []byte, needed access) bool {
	for _, p := range s.keys {
		if p.access&needed == needed && (string(p.text) == "*" || glob.Match(p.text, key)) {
			return true
		}
	}
	return s.allKeys
}

func (s *Selector) coversAllKeys(needed access) bool {
	return s.allKeys || slices.ContainsFunc(s.keys, func(p keyPattern) bool { return p.access&needed == needed && string(p.text) == "*" })
}

// mayUseChannel takes a pattern only if a rule has the very same one.
func (s *Selector) mayUseChannel(name []byte, isPattern bool) bool {
	return s.allChannels || slices.ContainsFunc(s.channels, func(allowed []byte) bool {
		return isPattern && string(allowed) == string(name) || !isPattern && glob.Match(allowed, name)
	})
}

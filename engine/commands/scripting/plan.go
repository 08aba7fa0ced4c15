package scripting

import (
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/engine/script/analysis"
)

// A call is planned before it runs, and the cache may change in between. That is
// harmless: a digest stands for one script for ever, and a script that is not
// known yet is planned for the worst.

// traitsOf returns how to run a script, which is nil if it is not known.
func traitsOf(row *command.Row, entry *cached) command.Traits {
	if entry == nil {
		return worstCase(row, script.Undeclared)
	}
	traits := worstCase(row, entry.Flags)
	traits.Long = !entry.Facts.Short
	if entry.keysOnly {
		traits.Class = command.Keyed
	}
	return traits
}

func worstCase(row *command.Row, declared script.Flags) command.Traits {
	return command.Traits{Class: command.AllShards, Flags: commandFlags(row.Flags, declared), Long: true, GivesWay: true}
}

// commandFlags returns a row's flags as a script's own declaration changes them.
func commandFlags(flags command.Flags, declared script.Flags) command.Flags {
	if declared&script.Undeclared != 0 {
		return flags
	}
	flags &^= command.Stale | command.MayReplicate
	if declared&script.NoWrites == 0 {
		flags |= command.Write
	}
	if declared&(script.NoWrites|script.AllowOOM) == 0 {
		flags |= command.Grows
	}
	if declared&script.AllowStale != 0 {
		flags |= command.Stale
	}
	return flags
}

// usesOnlyKeys reports whether every key that a script can touch is in KEYS.
func (s *Scripting) usesOnlyKeys(facts analysis.Facts) bool {
	for _, call := range facts.Calls {
		if cmd := s.engine.Commands.Row(call.Command); cmd == nil || cmd.Renamed() || !hasFixedKeys(cmd) || !namesOnlyKeys(call, cmd.Keys) {
			return false
		}
	}
	return facts.Transparent
}

// hasFixedKeys reports whether a command's keys and shards follow from the number
// of its arguments alone.
func hasFixedKeys(cmd *command.Row) bool {
	return cmd.Class != command.AllShards && cmd.Class != command.SessionState && cmd.Flags&command.NoScript == 0 &&
		cmd.Refine == nil && cmd.Subcommands == nil && cmd.Keys.Count == 0 && cmd.Keys.Find == nil
}

func namesOnlyKeys(call analysis.Call, keys command.Keys) bool {
	if keys.First == 0 {
		return true
	}
	count, last := len(call.IsKey), keys.Last
	if call.Open && (last < 0 || last >= count) && !call.IsKey[count-1] {
		return false
	}
	if last < 0 && !call.Open {
		last += count + 1
	} else if last < 0 {
		last = count
	}
	for i := keys.First; i <= min(last, count); i += keys.Step {
		if !call.IsKey[i-1] {
			return false
		}
	}
	return true
}

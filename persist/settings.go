package persist

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/persist/aof"
)

// settings say what is kept on disk, and how safely.
type settings struct {
	saveRules                          *config.Value[saveRules]
	snapshotName                       *config.String
	compress, checksum, stopOnSaveFail *config.Bool

	aofOn, dropTornTail            *config.Bool
	aofName, aofFolder, aofSync    *config.String
	rewritePercent, rewriteMinSize *config.Int

	asideCopies *config.Int

	onTerm, onInterrupt *config.String
}

func declare(t *config.Table) *settings {
	t.Ignore("aof-use-rdb-preamble", "yes")
	t.Ignore("aof-timestamp-enabled", "no")
	t.IgnoreSpec(config.Spec{Name: "aof-disable-auto-gc", Default: "no", Hidden: true})
	return &settings{
		saveRules: config.Custom(t, config.Spec{Name: "save", Default: "3600 1 300 100 60 10000", Words: true, Accumulates: true,
			Help: "Pairs of seconds and changes. A snapshot is saved when both of a pair have passed since the last, and at shutdown. Empty means never."},
			parseSaveRules, saveRules.String),
		snapshotName: declareName(t, config.Spec{Name: "dbfilename", Default: "dump.rdb", Protected: true,
			Help: "The name of the snapshot, in dir."}),
		compress: t.Bool(config.Spec{Name: "rdbcompression", Default: "yes",
			Help: "Compress long strings in snapshots."}),
		checksum: t.Bool(config.Spec{Name: "rdbchecksum", Default: "yes", Fixed: true,
			Help: "End snapshots with a checksum."}),
		stopOnSaveFail: t.Bool(config.Spec{Name: "stop-writes-on-bgsave-error", Default: "yes",
			Help: "While there are save rules and the last background save has failed, refuse writes."}),

		aofOn: t.Bool(config.Spec{Name: "appendonly", Default: "no",
			Help: "Write every change to an append-only file (AOF) before acknowledging it, and recover from that."}),
		aofName: declareName(t, config.Spec{Name: "appendfilename", Default: "appendonly.aof", Fixed: true,
			Help: "What the names of the AOF's files start with."}),
		aofFolder: declareName(t, config.Spec{Name: "appenddirname", Default: "appendonlydir", Fixed: true,
			Help: "The name of the AOF's folder, in dir."}),
		aofSync: t.Enum(config.Spec{Name: "appendfsync", Default: "everysec",
			Help: "When the AOF is forced to disk: before each reply, within a second, or when the system chooses."}, "always", "everysec", "no"),
		dropTornTail: t.Bool(config.Spec{Name: "aof-load-truncated", Default: "yes",
			Help: "At start, drop what a crash left unfinished at the end of the AOF. With no, refuse to start."}),
		rewritePercent: t.Int(config.Spec{Name: "auto-aof-rewrite-percentage", Default: "100",
			Help: "Rewrite the AOF when it has grown by this percentage since the last rewrite. 0 means never."}, 0, math.MaxInt32),
		rewriteMinSize: t.Bytes(config.Spec{Name: "auto-aof-rewrite-min-size", Default: "64mb",
			Help: "The size below which the AOF is not rewritten unasked."}, 0, math.MaxInt64),

		asideCopies: t.Int(config.Spec{Name: "set-aside-copies", Default: "3",
			Help: "How many sets of files are kept, in dir/set-aside, of keys that a full resync dropped and the primary may never have had. 0 sets none aside."}, 0, 1000),

		onTerm:      declareSignal(t, "shutdown-on-sigterm", "SIGTERM"),
		onInterrupt: declareSignal(t, "shutdown-on-sigint", "SIGINT"),
	}
}

func declareName(t *config.Table, spec config.Spec) *config.String {
	return config.Custom(t, spec, func(name, _ string) (string, error) {
		switch {
		case name == "":
			return "", fmt.Errorf("%s can't be empty", spec.Name)
		case strings.ContainsAny(name, `/\`) || name == "." || name == "..":
			return "", fmt.Errorf("%s can't be a path, just a filename", spec.Name)
		}
		return name, nil
	}, func(name string) string { return name })
}

func declareSignal(t *config.Table, name, signal string) *config.String {
	return config.Custom(t, config.Spec{Name: name, Default: "default", Words: true,
		Help: "The options of SHUTDOWN that " + signal + " stands for: default, or some of save, nosave, now and force."},
		func(text, _ string) (string, error) {
			given := map[string]bool{}
			for word := range strings.FieldsSeq(strings.ToLower(text)) {
				given[word] = true
			}
			delete(given, "default")
			var words []string
			for _, word := range []string{"save", "nosave", "now", "force"} {
				if given[word] {
					words = append(words, word)
				}
			}
			switch {
			case len(words) < len(given):
				return "", errors.New("argument(s) must be one of the following: default, save, nosave, now, force")
			case given["save"] && given["nosave"]:
				return "", errors.New("shutdown options SAVE and NOSAVE can't be used simultaneously")
			case len(words) == 0:
				return "default", nil
			}
			return strings.Join(words, " "), nil
		}, func(text string) string { return text })
}

type saveRule struct{ seconds, changes int64 }

type saveRules []saveRule

func parseSaveRules(text string, _ saveRules) (rules saveRules, err error) {
	invalid := errors.New("Invalid save parameters")
	words := strings.Fields(text)
	if len(words)%2 != 0 {
		return nil, invalid
	}
	for ; len(words) > 0; words = words[2:] {
		seconds, secondsErr := strconv.ParseInt(words[0], 10, 64)
		changes, changesErr := strconv.ParseInt(words[1], 10, 64)
		if secondsErr != nil || changesErr != nil || seconds < 1 || changes < 0 {
			return nil, invalid
		}
		rules = append(rules, saveRule{seconds, changes})
	}
	return rules, nil
}

func (rules saveRules) String() string {
	var pairs []string
	for _, rule := range rules {
		pairs = append(pairs, fmt.Sprint(rule.seconds, rule.changes))
	}
	return strings.Join(pairs, " ")
}

// met reports whether any rule asks for a save after so long and so many changes.
func (rules saveRules) met(seconds, changes int64) bool {
	for _, rule := range rules {
		if seconds >= rule.seconds && changes >= rule.changes {
			return true
		}
	}
	return false
}

func (s *settings) policy() aof.Policy {
	switch sync := s.aofSync.Get(); {
	case !s.aofOn.Get():
		return aof.Off
	case sync == "always":
		return aof.Always
	case sync == "everysec":
		return aof.EverySecond
	}
	return aof.No
}

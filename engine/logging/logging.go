// Package logging points slog's default logger where the settings say.
package logging

import (
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/darterdb/darter/engine/config"
)

// LevelVerbose is Redis's "verbose": between debug and notice, which is slog's Info.
const LevelVerbose = slog.LevelInfo - 2

var levels = map[string]slog.Level{
	"debug":   slog.LevelDebug,
	"verbose": LevelVerbose,
	"notice":  slog.LevelInfo,
	"warning": slog.LevelWarn,
	"nothing": slog.LevelError + 1,
}

// Settings are the settings of the log.
type Settings struct {
	table               *config.Table
	level, file, format *config.String
	hides               *config.Bool
}

// Declare adds the settings of the log to t.
func Declare(t *config.Table) *Settings {
	return &Settings{
		table: t,
		level: t.Enum(config.Spec{
			Name: "loglevel", Default: "notice",
			Help: "The least important kind of message that is logged.",
		}, "debug", "verbose", "notice", "warning", "nothing"),
		format: t.Enum(config.Spec{
			Name: "log-format", Default: "text",
			Help: "How each line of the log is written: as name=value pairs, or as a JSON object. Valkey's legacy and logfmt are text.",
		}, "text", "json", "legacy", "logfmt"),
		hides: t.Bool(config.Spec{
			Name: "hide-user-data-from-log", Default: "no",
			Help: "Keep the names of keys and the arguments of commands out of the log.",
		}),
		file: t.String(config.Spec{
			Name: "logfile", Fixed: true,
			Help: "The file that the log is appended to. Empty means standard output.",
		}),
	}
}

// Level is the present loglevel. It makes Settings a slog.Leveler, so that a
// change takes effect at once.
func (s *Settings) Level() slog.Level { return levels[s.level.Get()] }

// Start sets slog's default logger, and logs the settings that were ignored.
// Call it once the table is loaded.
func (s *Settings) Start() error {
	var out io.Writer = os.Stdout
	if path := s.file.Get(); path != "" {
		file, err := newLogFile(path)
		if err != nil {
			return fmt.Errorf("logfile: %w", err)
		}
		out = file
	}
	options := &slog.HandlerOptions{Level: s, ReplaceAttr: s.rewrite}
	asText, asJSON := slog.NewTextHandler(out, options), slog.NewJSONHandler(out, options)
	choose := func() {
		if s.format.Get() == "json" {
			slog.SetDefault(slog.New(asJSON))
		} else {
			slog.SetDefault(slog.New(asText))
		}
	}
	choose()
	s.format.OnCommit(choose)
	s.table.LogWarnings()
	return nil
}

func (s *Settings) rewrite(groups []string, a slog.Attr) slog.Attr {
	if s.hides.Get() {
		a = hideUserData(a)
	}
	return spell(groups, a)
}

// spell names Redis's extra level, and has JSON show durations, signals and the like as text does.
func spell(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.LevelKey && a.Value.Any() == LevelVerbose {
		return slog.String(slog.LevelKey, "VERBOSE")
	}
	if named, ok := a.Value.Any().(fmt.Stringer); ok && a.Value.Kind() != slog.KindTime {
		return slog.String(a.Key, named.String())
	}
	return a
}

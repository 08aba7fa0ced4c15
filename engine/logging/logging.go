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
	table       *config.Table
	level, file *config.String
}

// Declare adds loglevel and logfile to t.
func Declare(t *config.Table) *Settings {
	return &Settings{
		table: t,
		level: t.Enum(config.Spec{
			Name: "loglevel", Default: "notice",
			Help: "The least important kind of message that is logged.",
		}, "debug", "verbose", "notice", "warning", "nothing"),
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
	slog.SetDefault(slog.New(slog.NewTextHandler(out, &slog.HandlerOptions{Level: s, ReplaceAttr: nameVerbose})))
	s.table.LogWarnings()
	return nil
}

func nameVerbose(_ []string, a slog.Attr) slog.Attr {
	if a.Key == slog.LevelKey && a.Value.Any() == LevelVerbose {
		return slog.String(slog.LevelKey, "VERBOSE")
	}
	return a
}

package reference

import (
	_ "embed"
	"strings"

	"github.com/darterdb/darter/engine/config"
)

//go:embed settings.md
var settingsIntroduction string

const unsupportedIntroduction = `
## Unsupported settings

darter lacks these features of Redis and Valkey, and ignoring them could cost safety or data. Any
value but the one that switches the feature off is refused.

`

const ignoredIntroduction = `
## Ignored settings

These tune parts of Redis and Valkey that darter does not have. Each is accepted with any value,
can be read back, and is named once in the log. In particular darter always runs in the foreground,
and writes no pid file and nothing to syslog.

`

// Settings returns docs/configuration.md.
func Settings(t *config.Table) string {
	var b strings.Builder
	b.WriteString(generated + settingsIntroduction)
	writeHeader(&b, "name", "value", "default", "live", "meaning")
	var ignored []string
	var unsupported strings.Builder
	writeHeader(&unsupported, "name", "only value", "why")
	for _, e := range t.Entries() {
		names := code(append([]string{e.Name}, e.Aliases...)...)
		if e.Ignored {
			ignored = append(ignored, names)
			continue
		}
		if e.Unsupported {
			writeRow(&unsupported, names, code(config.Quote(e.Default)), prose.Replace(e.Help))
			continue
		}
		live := "yes"
		if e.Fixed {
			live = "no"
		} else if e.Protected {
			live = "with `enable-protected-configs`"
		}
		writeRow(&b, names, e.Accepts, code(e.Default), live, prose.Replace(e.Help))
	}
	b.WriteString(unsupportedIntroduction + unsupported.String())
	b.WriteString(ignoredIntroduction + strings.Join(ignored, ",\n") + "\n")
	return b.String()
}

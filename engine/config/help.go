package config

import (
	"fmt"
	"strings"
)

// Entry is what help and the reference page say of a setting.
type Entry struct {
	Spec
	// Accepts gives the form of the value, unless Help has to.
	Accepts              string
	Ignored, Unsupported bool
}

// Entries lists every setting, by name.
func (t *Table) Entries() []Entry {
	var entries []Entry
	for _, s := range t.settings() {
		entries = append(entries, Entry{Spec: s.Spec, Accepts: s.accepts, Ignored: s.ignored, Unsupported: s.unsupported})
	}
	return entries
}

// Help describes, as flags, the settings that have an effect.
func (t *Table) Help() string {
	var b strings.Builder
	for _, e := range t.Entries() {
		if e.Ignored || e.Unsupported {
			continue
		}
		b.WriteString("  --" + strings.Join(append([]string{e.Name}, e.Aliases...), ", --"))
		if e.Accepts != "" {
			fmt.Fprintf(&b, " <%s>", e.Accepts)
		}
		if e.Default != "" {
			fmt.Fprintf(&b, " (default %s)", e.Default)
		}
		writeWrapped(&b, e.Help)
	}
	return b.String()
}

func writeWrapped(b *strings.Builder, text string) {
	const indent, width = "     ", 80
	column := width
	for word := range strings.FieldsSeq(text) {
		if column+1+len(word) > width {
			b.WriteString("\n" + indent)
			column = len(indent)
		}
		b.WriteString(" " + word)
		column += 1 + len(word)
	}
	b.WriteByte('\n')
}

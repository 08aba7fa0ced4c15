package aof

import (
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/resp"
)

// manifestSeal starts the first line of a manifest, which Redis takes for a comment.
// Without it, a manifest that had lost its last line would pass for whole.
const manifestSeal = "# darter crc32c "

type entry struct {
	name string
	seq  int64
}

// manifest lists an AOF's files. It is immutable.
type manifest struct {
	base    entry // unnamed if there is none
	parts   []entry
	history []entry // files that Redis meant to remove
	sealed  bool
}

// files returns what has to be loaded, in order.
func (m manifest) files() []entry {
	if m.base.name == "" {
		return m.parts
	}
	return append([]entry{m.base}, m.parts...)
}

func (m manifest) lists(name string) bool {
	return slices.ContainsFunc(m.files(), func(e entry) bool { return e.name == name })
}

func (m manifest) with(part entry) manifest {
	m.parts = append(slices.Clip(m.parts), part)
	return m
}

func (m manifest) encode() []byte {
	var lines []byte
	for _, e := range m.files() {
		kind := "i"
		if e == m.base {
			kind = "b"
		}
		lines = fmt.Appendf(lines, "file %s seq %d type %s\n", quote(e.name), e.seq, kind)
	}
	return append([]byte(sealOf(lines)+"\n"), lines...)
}

func sealOf(lines []byte) string {
	return fmt.Sprintf("%s%08x", manifestSeal, crc32.Checksum(lines, castagnoli))
}

func quote(name string) string {
	var escaped []byte
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || strings.ContainsRune(`"'\`, rune(c)) {
			escaped = fmt.Appendf(escaped, `\x%02x`, c)
		} else {
			escaped = append(escaped, c)
		}
	}
	if len(escaped) == len(name) {
		return name
	}
	return `"` + string(escaped) + `"`
}

func parseManifest(text string) (m manifest, err error) {
	m.sealed = strings.HasPrefix(text, manifestSeal)
	if m.sealed {
		if first, rest, _ := strings.Cut(text, "\n"); first != sealOf([]byte(rest)) {
			return manifest{}, errors.New("it does not match its checksum (after an edit on purpose, delete its first line)")
		}
	}
	for i, line := range slices.Collect(strings.Lines(text)) {
		if line[0] == '#' {
			continue
		}
		if err := m.parseLine(line); err != nil {
			return manifest{}, fmt.Errorf("line %d: %w", i+1, err)
		}
	}
	if len(m.files()) == 0 {
		return manifest{}, errors.New("it names no file")
	}
	return m, nil
}

func (m *manifest) parseLine(line string) error {
	words, ok := resp.SplitWords(nil, []byte(strings.TrimSpace(line)))
	fields := map[string]string{}
	for i := 0; i+1 < len(words); i += 2 {
		fields[strings.ToLower(string(words[i]))] = string(words[i+1])
	}
	seq, err := strconv.ParseUint(fields["seq"], 10, 62)
	e, kind := entry{fields["file"], int64(seq)}, fields["type"]
	switch {
	case !ok || len(words)%2 != 0 || !strings.HasSuffix(line, "\n") || err != nil || e.name == "":
		return errors.New(`it is not "file NAME seq NUMBER type LETTER"`)
	case strings.ContainsAny(e.name, `/\`):
		return fmt.Errorf("%q is a path, not a file name", e.name)
	case m.lists(e.name):
		return fmt.Errorf("%q is named twice", e.name)
	case kind == "h":
		m.history = append(m.history, e)
	case kind == "b" && m.base.name == "":
		m.base = e
	case kind == "i" && (len(m.parts) == 0 || m.parts[len(m.parts)-1].seq < e.seq):
		m.parts = append(m.parts, e)
	default:
		return errors.New("it is a second base, a part out of order, or of an unknown type")
	}
	return nil
}

package monitor

import (
	"iter"
	"strconv"
	"strings"
)

// Fields are the names and values of INFO, or of one of its lines.
type Fields map[string]string

// ParseInfo reads INFO's text. Of a repeated field, the last counts.
func ParseInfo(text []byte) Fields { return split(string(text), "\r\n", ":") }

func split(text, between, within string) Fields {
	fields := Fields{}
	for field := range strings.SplitSeq(text, between) {
		if name, value, ok := strings.Cut(field, within); ok {
			fields[name] = value
		}
	}
	return fields
}

// Number returns a field's value, or 0 if it has none that is a number.
func (f Fields) Number(name string) float64 {
	n, _ := strconv.ParseFloat(f[name], 64)
	return n
}

// Numbered yields the lines such as db0:keys=1,expires=0, with their numbers.
func (f Fields) Numbered(prefix string) iter.Seq2[string, Fields] {
	return func(yield func(string, Fields) bool) {
		for name, value := range f {
			index, ok := strings.CutPrefix(name, prefix)
			if ok && index != "" && strings.Trim(index, "0123456789") == "" && !yield(index, split(value, ",", "=")) {
				return
			}
		}
	}
}

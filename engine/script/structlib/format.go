package structlib

import (
	"fmt"
	"iter"
	"math"
	"strings"

	lua "github.com/yuin/gopher-lua"

	"github.com/darterdb/darter/engine/script/vm"
)

const (
	maxIntegerBytes  = 32
	defaultAlignment = 8
)

// field is one option of a format that stands for data.
type field struct {
	code      byte
	size      int // 0 if the data decides
	bigEndian bool
	alignment int
}

var fixedSizes = map[byte]int{'b': 1, 'B': 1, 'h': 2, 'H': 2, 'l': 8, 'L': 8, 'T': 8, 'f': 4, 'd': 8, 'x': 1, 's': 0}

// padding returns how many bytes go before f when it would start at offset.
func (f field) padding(offset int) int {
	if f.size == 0 || f.code == 'c' {
		return 0
	}
	unit := min(f.size, f.alignment)
	return -offset & (unit - 1)
}

// fields ranges over the format in argument 1.
func fields(L *lua.LState) iter.Seq[field] {
	format, _, _ := strings.Cut(vm.String(L, 1), "\x00")
	number := func(fallback int) int {
		if format == "" || format[0] < '0' || format[0] > '9' {
			return fallback
		}
		n := 0
		for ; format != "" && '0' <= format[0] && format[0] <= '9'; format = format[1:] {
			n = n*10 + int(format[0]-'0')
			if n > math.MaxInt32 {
				vm.Raise(L, "integral size overflow")
			}
		}
		return n
	}
	return func(yield func(field) bool) {
		for f := (field{alignment: 1}); format != ""; {
			vm.Of(L).Tick(1)
			f.code, format = format[0], format[1:]
			switch f.code {
			case ' ':
				continue
			case '<', '>':
				f.bigEndian = f.code == '>'
				continue
			case '!':
				f.alignment = number(defaultAlignment)
				if f.alignment == 0 || f.alignment&(f.alignment-1) != 0 {
					vm.Raise(L, "alignment %d is not a power of 2", f.alignment)
				}
				continue
			case 'c':
				f.size = number(1)
			case 'i', 'I':
				f.size = number(4)
				if f.size > maxIntegerBytes {
					vm.Raise(L, "integral size %d is larger than limit of %d", f.size, maxIntegerBytes)
				}
			default:
				var known bool
				f.size, known = fixedSizes[f.code]
				if !known {
					vm.ArgError(L, 1, fmt.Sprintf("invalid format option '%c'", f.code))
				}
			}
			if !yield(f) {
				return
			}
		}
	}
}

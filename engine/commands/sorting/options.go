package sorting

import (
	"slices"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

type options struct {
	by         pattern   // gives an element's weight
	gets       []pattern // give what stands for an element in the result
	fetches    bool      // GET was given
	unsorted   bool
	descending bool
	alpha      bool
	offset     int64
	count      int64 // negative for all
	storeAt    int   // the argument that names the destination, or 0
}

// justItself is the gets of a call without GET.
var justItself = []pattern{{itself: true}}

// parseOptions reads the arguments of a command with the flags. With an error it
// returns the options before the fault.
func parseOptions(args [][]byte, flags command.Flags) (options, error) {
	o := options{by: pattern{itself: true}, gets: justItself, count: -1}
	for i := 2; i < len(args); i++ {
		switch word, left := args[i], len(args)-1-i; {
		case command.Is(word, "asc"):
			o.descending = false
		case command.Is(word, "desc"):
			o.descending = true
		case command.Is(word, "alpha"):
			o.alpha = true
		case command.Is(word, "limit") && left >= 2:
			offset, offsetOK := resp.ParseInt(args[i+1])
			count, countOK := resp.ParseInt(args[i+2])
			if !offsetOK || !countOK {
				return o, command.ErrNotInteger
			}
			o.offset = offset
			o.count = count
			i += 2
		case command.Is(word, "store") && left >= 1 && flags&command.Write != 0:
			i++
			o.storeAt = i
		case command.Is(word, "by") && left >= 1:
			i++
			o.by = parsePattern(args[i])
			o.unsorted = o.unsorted || !o.by.namesKey
		case command.Is(word, "get") && left >= 1:
			i++
			if !o.fetches {
				o.fetches, o.gets = true, nil
			}
			o.gets = append(o.gets, parsePattern(args[i]))
		default:
			return o, command.ErrSyntax
		}
	}
	return o, nil
}

func (o options) readsOtherKeys() bool {
	return o.by.namesKey || slices.ContainsFunc(o.gets, func(p pattern) bool { return p.namesKey })
}

// window returns the ranks that LIMIT selects among n elements.
func (o options) window(n int) (from, to int) {
	from = int(min(max(o.offset, 0), int64(n)))
	if o.count < 0 {
		return from, n
	}
	return from, from + int(min(o.count, int64(n-from)))
}

package compat

import (
	"fmt"
	"math"

	"github.com/darterdb/darter/resp"
)

// maxIdleBytes is the most that a filter keeps after the large command that grew its buffer.
const maxIdleBytes = 1 << 20

// Filter looks at a stream on its way to one replica, from the start of a command on.
type Filter struct {
	replica    Replica
	parser     resp.Parser
	args       [][]byte
	unfinished []byte // the part of a command that has passed already
	lost       bool   // the stream did not start at a command
}

// NewFilter returns a filter for a replica.
func NewFilter(r Replica) *Filter {
	return &Filter{replica: r, parser: resp.Parser{MaxBulkBytes: math.MaxInt64}}
}

// Pass takes the next bytes of the stream, and returns how many of them may be sent. With an error those
// end before the last byte of a command that the replica cannot apply, and the filter is of no more use.
func (f *Filter) Pass(next []byte) (size int, err error) {
	data := next
	if len(f.unfinished) > 0 {
		f.unfinished = append(f.unfinished, next...)
		data = f.unfinished
	}
	rest := data
	for !f.lost {
		args, size, err := f.parser.Next(rest, f.args[:0])
		f.lost = err != nil
		if size == 0 {
			break
		}
		f.args = args
		if !f.replica.Takes(args) {
			return max(len(next)-len(rest), 0), f.refusal(args)
		}
		rest = rest[size:]
	}
	switch {
	case f.lost:
		f.unfinished = nil
	case len(rest) == len(f.unfinished) && len(rest) == len(data):
		// No command has ended, and the buffer has it all.
	case cap(f.unfinished) > maxIdleBytes:
		f.unfinished, f.args = append([]byte(nil), rest...), nil
	default:
		f.unfinished = append(f.unfinished[:0], rest...)
	}
	return len(next), nil
}

func (f *Filter) refusal(args [][]byte) error {
	return fmt.Errorf("%v cannot apply the command that starts %.64q", f.replica, args[:min(len(args), 2)])
}

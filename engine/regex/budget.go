package regex

import "github.com/darterdb/darter/resp"

const (
	// maxParts bounds the size of patterns once their repetitions are written out.
	maxParts = 100_000
	// A step is a visit to one instruction. Matching may take freeSteps, and stepsPerByte for each byte of text.
	freeSteps    = 20_000_000
	stepsPerByte = 100

	errTooLarge = resp.Error(invalid + "with repetitions written out, the patterns have more than 100000 parts")
	// ErrTooCostly is the reply once a budget is spent.
	ErrTooCostly = resp.Error("ERR the regular expressions take too long to match; simplify them or narrow the range")
)

// Budget bounds the size and the work of the patterns that share it. The zero value is unspent.
type Budget struct {
	parts        int
	steps, bytes int64
}

// Spent reports whether matching has been given up. The result of the last Match then means nothing.
func (b *Budget) Spent() bool { return b.steps > freeSteps+stepsPerByte*b.bytes }

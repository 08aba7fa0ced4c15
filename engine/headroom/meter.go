package headroom

import (
	"fmt"
	"os"
	"runtime/debug"
	"sync/atomic"
	"time"
	"unsafe"

	"github.com/darterdb/darter/engine/pace"
)

// stepBytes is how much a meter counts on its own before it tells the process's account.
const stepBytes = 256 << 10

// Exhausted is the panic of a Meter, which fails the command as the arena's does.
type Exhausted struct {
	// Bytes is what was asked for last, and Left what could have been had.
	Bytes, Left int64
}

func (e *Exhausted) Error() string {
	const mb = 1 << 20
	return fmt.Sprintf("the command needs more than the memory that is left (%d MB more, with %d MB to spare)", (e.Bytes+mb-1)/mb, e.Left/mb)
}

// Meter follows the memory that commands take, and panics with an *Exhausted when there is
// no room for it. So a handler calls it before it changes a key. Sizes may be estimates,
// since each look is at what the process really holds.
//
// It belongs to one goroutine at a time. A nil Meter allows everything.
type Meter struct{ unreported int }

// Add counts memory that is being taken in small pieces.
func (m *Meter) Add(bytes int) {
	if err := m.Try(bytes); err != nil {
		panic(err)
	}
}

// Try is Add that returns its *Exhausted. After one refusal the meter refuses even small
// sizes until there is room, since those would otherwise go on adding up.
func (m *Meter) Try(bytes int) error {
	if m == nil {
		return nil
	}
	m.unreported += bytes
	if m.unreported < stepBytes {
		return nil
	}
	return m.report()
}

func (m *Meter) report() error {
	bytes := int64(m.unreported)
	m.unreported = 0
	if bytes < LargeBytes && credit.Add(-bytes) >= 0 {
		return nil
	}
	left, ok := look(bytes, 0, 0)
	if ok {
		return nil
	}
	m.unreported = stepBytes
	return &Exhausted{bytes, max(left, 0)}
}

// Claim is memory that other commands cannot have until it is released.
type Claim int64

// Release ends a claim, once the memory has been taken or is no longer wanted.
func (c Claim) Release() {
	if c != 0 {
		claimed.Add(-int64(c))
	}
}

// Claim is Add for work that cannot stop halfway, and so asks for all of its memory first.
func (m *Meter) Claim(bytes int) Claim { return m.claim(bytes, 0) }

// ClaimBlock is Claim for memory in one piece, such as a slice.
func (m *Meter) ClaimBlock(bytes int) Claim { return m.claim(bytes, bytes) }

func (m *Meter) claim(bytes, block int) Claim {
	if m == nil || bytes < LargeBytes {
		m.Add(bytes)
		return 0
	}
	claimed.Add(int64(bytes))
	claim := Claim(bytes)
	if left, ok := look(int64(bytes), int64(block), claim); !ok {
		claim.Release()
		panic(&Exhausted{int64(bytes), max(left, 0)})
	}
	return claim
}

// Make returns an empty slice with room for n elements.
func Make[T any](m *Meter, n int) []T {
	var element T
	size := int(unsafe.Sizeof(element))
	claim := m.ClaimBlock(n * size)
	defer claim.Release()
	extra := 0
	if claim != 0 {
		extra = reuseSlack(n*size) / size
	}
	made := make([]T, n, n+extra)
	// New pages count as used only once they are written, which must be before the claim ends.
	for i := 0; claim != 0 && i < n; i += max(os.Getpagesize()/size, 1) {
		made[i] = element
	}
	return made[:0]
}

// Append is append for a slice that may become large.
func Append[T any](m *Meter, s []T, element T) []T {
	if len(s) == cap(s) && len(s)*int(unsafe.Sizeof(element)) >= stepBytes {
		s = append(Make[T](m, len(s)+len(s)/2), s...)
	}
	return append(s, element)
}

// Fits reports whether ClaimBlock would grant a size, for a caller that cannot be stopped by a panic.
func Fits(bytes int) bool {
	_, ok := look(int64(bytes), int64(bytes), 0)
	return ok
}

// refusals counts the looks in a row that a collection has not helped, and refusedAt is the time of the last.
var (
	refusals  atomic.Int64
	refusedAt atomic.Int64
)

// look reports whether a command may have some bytes, of which block are in one piece.
func look(bytes, block int64, own Claim) (left int64, ok bool) {
	measure := func() bool {
		left = usable() - margin() - claimed.Load() + int64(own)
		return bytes <= left && hasBlock(block)
	}
	ok = measure()
	// What one refused command had built is garbage for the next, so only a second refusal shows that there is none.
	resting := bytes < LargeBytes && refusals.Load() > 1 && pace.Now()-time.Duration(refusedAt.Load()) < collectionRest
	if !ok && !resting {
		debug.FreeOSMemory()
		ok = measure()
		refusals.Add(1)
		refusedAt.Store(int64(pace.Now()))
	}
	if ok {
		refusals.Store(0)
		renewCredit(left - bytes)
	}
	return left, ok
}

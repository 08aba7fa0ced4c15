package command

import (
	"math"
	"strings"
	"time"

	"github.com/darterdb/darter/resp"
)

// Is reports whether an argument is a word, which is given in lower case, in any case.
func Is(arg []byte, word string) bool {
	if len(arg) != len(word) {
		return false
	}
	for i, c := range arg {
		if lower(c) != word[i] {
			return false
		}
	}
	return true
}

// Is reports whether argument i is there and is a word, which is given in lower case.
func (c *Call) Is(i int, word string) bool { return i < len(c.Args) && Is(c.Args[i], word) }

// Int reads argument i as an integer.
func (c *Call) Int(i int) (int64, error) {
	n, ok := resp.ParseInt(c.Args[i])
	if !ok {
		return 0, ErrNotInteger
	}
	return n, nil
}

// IntIn reads argument i as an integer from low to high. Any fault is reported
// as failure, or in Redis's general words if that is nil.
func (c *Call) IntIn(i int, low, high int64, failure error) (int64, error) {
	n, err := c.Int(i)
	switch {
	case err == nil && low <= n && n <= high:
		return n, nil
	case failure != nil:
		return 0, failure
	case err != nil:
		return 0, err
	}
	return 0, resp.Errorf("ERR value is out of range, value must between %d and %d", low, high)
}

// Float reads argument i as a double.
func (c *Call) Float(i int) (float64, error) {
	f, ok := resp.ParseFloat(c.Args[i])
	if !ok {
		return 0, ErrNotFloat
	}
	return f, nil
}

// Database reads argument i as the number of a database. In a cluster any but the first gives NotInCluster's error.
func (c *Call) Database(i int) (int, error) {
	db, err := c.AnyDatabase(i)
	if err == nil && db != 0 && c.InCluster() {
		err = c.NotInCluster()
	}
	return db, err
}

// AnyDatabase is Database without the rule of a cluster.
func (c *Call) AnyDatabase(i int) (int, error) {
	n, err := c.IntIn(i, math.MinInt32, math.MaxInt32, nil)
	if err == nil {
		err = c.CheckDatabase(n)
	}
	return int(n), err
}

// NotInCluster returns the error for a use of another database than the first.
func (c *Call) NotInCluster() error {
	return resp.Errorf("ERR %s is not allowed in cluster mode", strings.ToUpper(c.Command.Name))
}

// TimeoutSeconds reads argument i as a timeout in seconds, with a fraction. 0 is none.
func (c *Call) TimeoutSeconds(i int) (time.Duration, error) {
	seconds, ok := resp.ParseFloat(c.Args[i])
	if !ok {
		return 0, resp.Error("ERR timeout is not a float or out of range")
	}
	ms := math.Ceil(seconds * 1000)
	if ms >= math.MaxInt64 {
		return c.timeout(math.MaxInt64)
	}
	return c.timeout(int64(max(ms, -1)))
}

// TimeoutMillis reads argument i as a timeout in milliseconds. 0 is none.
func (c *Call) TimeoutMillis(i int) (time.Duration, error) {
	ms, ok := resp.ParseInt(c.Args[i])
	if !ok {
		return 0, resp.Error("ERR timeout is not an integer or out of range")
	}
	return c.timeout(ms)
}

func (c *Call) timeout(ms int64) (time.Duration, error) {
	switch {
	case ms < 0:
		return 0, resp.Error("ERR timeout is negative")
	case ms > math.MaxInt64-c.Now:
		return 0, resp.Error("ERR timeout is out of range")
	}
	return time.Duration(min(ms, math.MaxInt64/int64(time.Millisecond))) * time.Millisecond, nil
}

// CheckDraws refuses a number of random elements, with repeats, that would pass
// the limit of the reply even if every one were empty.
func (c *Call) CheckDraws(n int) error {
	if limit := c.Reply.Limit; limit > 0 && n > limit/len("$0\r\n\r\n") {
		return ErrCountOutOfRange
	}
	return nil
}

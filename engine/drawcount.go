package engine

import "github.com/darterdb/darter/resp"

// ErrCountOutOfRange refuses a count of random elements that no reply could hold.
const ErrCountOutOfRange = resp.Error("ERR value is out of range")

// CheckDraws refuses a number of random elements, with repeats, that would pass
// the limit of the reply even if every one were empty.
func (c *Call) CheckDraws(n int) error {
	if limit := c.Reply.Limit; limit > 0 && n > limit/len("$0\r\n\r\n") {
		return ErrCountOutOfRange
	}
	return nil
}

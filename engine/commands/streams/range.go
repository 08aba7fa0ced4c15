package streams

import "github.com/darterdb/darter/engine/command"

func xlen(c *command.Call) error {
	s, err := readStream(c, c.Args[1])
	if err != nil {
		return err
	}
	if s == nil {
		return c.Reply.Int(0)
	}
	return c.Reply.Count(s.Len())
}

func xrange(c *command.Call) error { return readRange(c, c.Args[2], c.Args[3], false) }

func xrevrange(c *command.Call) error { return readRange(c, c.Args[3], c.Args[2], true) }

func readRange(c *command.Call, start, end []byte, reverse bool) error {
	low, high, err := parseRange(start, end)
	if err != nil {
		return err
	}
	count, hasCount := int64(0), len(c.Args) > 4
	for i := 4; i < len(c.Args); i += 2 {
		if !c.Is(i, "count") || i+1 == len(c.Args) {
			return command.ErrSyntax
		}
		count, err = c.Int(i + 1)
		if err != nil {
			return err
		}
	}
	switch s, err := readStream(c, c.Args[1]); {
	case err != nil:
		return err
	case s == nil:
		return c.Reply.Array(0)
	case hasCount && count <= 0:
		return c.Reply.NullArray()
	case reverse:
		writeReverseRange(c.Reply, s, low, high, count)
	default:
		writeRange(c.Reply, s, low, high, count)
	}
	return nil
}

package migrate

import (
	"math"
	"net"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

// The arguments that come before the options.
const (
	hostArg = 1 + iota
	portArg
	keyArg
	dbArg
	timeoutArg
	firstOption
)

type request struct {
	address             string
	db                  []byte
	timeout             time.Duration // of each step of the exchange
	credentials         [][]byte
	keep, replace       bool
	firstKey, endOfKeys int
}

func parse(c *engine.Call) (request, error) {
	r, err := parseOptions(c.Args)
	if err != nil {
		return r, err
	}
	millis, err := c.Int(timeoutArg)
	if err != nil {
		return r, err
	}
	r.timeout = time.Duration(min(millis, math.MaxInt32)) * time.Millisecond
	if millis <= 0 {
		r.timeout = time.Second
	}
	r.address, r.db = net.JoinHostPort(string(c.Args[hostArg]), string(c.Args[portArg])), c.Args[dbArg]
	_, err = c.Int(dbArg)
	return r, err
}

func parseOptions(args [][]byte) (request, error) {
	r := request{firstKey: keyArg, endOfKeys: keyArg + 1}
	for i := firstOption; i < len(args); i++ {
		switch option, rest := args[i], args[i+1:]; {
		case command.Is(option, "copy"):
			r.keep = true
		case command.Is(option, "replace"):
			r.replace = true
		case command.Is(option, "auth") && len(rest) >= 1:
			r.credentials = rest[:1]
			i++
		case command.Is(option, "auth2") && len(rest) >= 2:
			r.credentials = rest[:2]
			i += 2
		case !command.Is(option, "keys"):
			return r, command.ErrSyntax
		case len(args[keyArg]) > 0:
			return r, resp.Error("ERR When using MIGRATE KEYS option, the key argument must be set to the empty string")
		default:
			r.firstKey = i + 1
			r.endOfKeys = len(args)
			return r, nil
		}
	}
	return r, nil
}

func findKeys(indexes []int, args [][]byte) []int {
	r, _ := parseOptions(args) // the handler reports the error, and opens no key
	for i := r.firstKey; i < r.endOfKeys; i++ {
		indexes = append(indexes, i)
	}
	return indexes
}

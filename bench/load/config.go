package load

import (
	"crypto/tls"
	"errors"
	"fmt"
	"math"
)

// Target says where a server listens.
type Target struct {
	Network  string // "tcp" or "unix"
	Address  string
	User     string
	Password string
	TLS      *tls.Config // nil for none
}

// Config is the shape of a load.
type Config struct {
	Workload      string  `json:"workload"`
	Connections   int     `json:"connections"`
	Threads       int     `json:"threads"`
	Pipeline      int     `json:"pipeline"`
	Keys          int     `json:"keys"`
	Members       int     `json:"members"` // elements of each collection
	ValueBytes    int     `json:"value_bytes"`
	MinValueBytes int     `json:"min_value_bytes,omitempty"` // if set, a run's writes have sizes from this to ValueBytes
	WritePercent  int     `json:"write_percent"`
	Zipf          float64 `json:"zipf"`        // exponent of the keys' popularity; 0 is uniform
	Subscribers   int     `json:"subscribers"` // used by workloads that publish
	Seed          uint64  `json:"seed"`
	Tags          string  `json:"tags,omitempty"`       // hash tags, separated by spaces, which an operation's keys take in turn
	PoolBytes     int     `json:"pool_bytes,omitempty"` // if set, bounds the requests that are rendered ahead
	Wait          bool    `json:"wait,omitempty"`       // each batch ends with a WAIT for one replica
}

// Default returns the standard load: GET and 10% SET of 64-byte values over a
// million 16-byte keys, from 50 connections.
func Default() Config {
	return Config{
		Workload: "string", Connections: 50, Threads: 1, Pipeline: 1, Keys: 1_000_000,
		Members: 10, ValueBytes: 64, WritePercent: 10, Subscribers: 10, Seed: 1,
	}
}

const (
	maxConnections = 100_000
	maxBatchBytes  = 512 << 20
)

func (c Config) validate() error {
	var errs []error
	within := func(name string, value, low, high int) {
		if value < low || value > high {
			errs = append(errs, fmt.Errorf("%s must be from %d to %d, not %d", name, low, high, value))
		}
	}
	within("connections", c.Connections, 1, maxConnections)
	within("threads", c.Threads, 1, max(c.Connections, 1))
	within("pipeline", c.Pipeline, 1, 1<<20)
	within("keys", c.Keys, 1, 10_000_000_000)
	within("members", c.Members, 1, 100_000_000)
	within("the value size", c.ValueBytes, 0, 32<<20)
	within("the least value size", c.MinValueBytes, 0, c.ValueBytes)
	within("the percentage of writes", c.WritePercent, 0, 100)
	within("subscribers", c.Subscribers, 0, maxConnections)
	within("the pool's size", c.PoolBytes, 0, maxPoolBytes)
	if math.IsNaN(c.Zipf) || c.Zipf < 0 || c.Zipf > 10 {
		errs = append(errs, fmt.Errorf("the Zipf exponent must be from 0 to 10, not %v", c.Zipf))
	}
	return errors.Join(errs...)
}

package session

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/executor"
)

// neverTolerate is the value of propagation-error-behavior under which every replayed command must succeed.
const neverTolerate = "panic"

// Settings are the settings that sessions act on.
type Settings struct {
	ProtectedMode    *config.Bool
	MaxClients       *config.Int
	Timeout          *config.Int
	MaxBulkBytes     *config.Int
	QueryBufferLimit *config.Int
	OutputLimits     *config.Value[*OutputLimits]
	ReplayErrors     *config.String
}

// DeclareSettings adds them to a table.
func DeclareSettings(t *config.Table) *Settings {
	return &Settings{
		ProtectedMode: t.Bool(config.Spec{Name: "protected-mode", Default: "yes",
			Help: "While no password is set, refuse clients from other machines."}),
		MaxClients: t.Int(config.Spec{Name: "maxclients", Default: "10000",
			Help: "The most clients connected at once."}, 1, math.MaxInt32),
		Timeout: t.Int(config.Spec{Name: "timeout", Default: "0",
			Help: "Close a client that has been idle for this many seconds. 0 means never."}, 0, math.MaxInt32),
		MaxBulkBytes: t.Bytes(config.Spec{Name: "proto-max-bulk-len", Default: "512mb",
			Help: "The longest argument, and the longest string value."}, 1<<20, math.MaxInt64),
		QueryBufferLimit: t.Bytes(config.Spec{Name: "client-query-buffer-limit", Default: "1gb",
			Help: "Close a client whose unfinished request or queued transaction is larger than this."}, 1<<20, math.MaxInt64),
		OutputLimits: config.Custom(t, config.Spec{Name: "client-output-buffer-limit", Words: true, Accumulates: true,
			Default: "normal 0 0 0 replica 256mb 64mb 60 pubsub 32mb 8mb 60",
			Help: "Groups of: class (normal, replica or pubsub), hard limit, soft limit, seconds. A client is closed when " +
				"its unsent replies reach the hard limit, or stay above the soft one for that long. 0 means no limit."},
			parseOutputLimits, (*OutputLimits).String),
		ReplayErrors: t.Enum(config.Spec{Name: "propagation-error-behavior", Default: "ignore",
			Help: "With panic, a replayed command that does not fit its keys is never passed over: an AOF stops the start, and a writable " +
				"replica takes a new snapshot. A read-only replica always does that."}, "ignore", neverTolerate, "panic-on-replicas"),
	}
}

// replyLimit bounds the replies to one command or transaction.
func (s *Settings) replyLimit() int {
	limit := max(executor.MinReplyLimit, min(s.MaxBulkBytes.Get(), 1<<40)*2)
	if hard := s.OutputLimits.Get()[normalClients].Hard; hard > 0 {
		limit = min(limit, hard)
	}
	return int(limit)
}

// OutputLimit bounds the unsent replies of a class of clients.
type OutputLimit struct {
	Hard, Soft int64
	SoftFor    time.Duration
}

// OutputLimits holds the limit of each class.
type OutputLimits [3]OutputLimit

const (
	normalClients = iota
	replicaClients
	pubsubClients
)

// Replica returns the limit of a replica.
func (l *OutputLimits) Replica() OutputLimit { return l[replicaClients] }

func parseOutputLimits(text string, old *OutputLimits) (*OutputLimits, error) {
	var limits OutputLimits
	if old != nil {
		limits = *old
	}
	words := strings.Fields(strings.ToLower(text))
	if len(words)%4 != 0 {
		return nil, errors.New("Wrong number of arguments in buffer limit configuration.")
	}
	for ; len(words) > 0; words = words[4:] {
		class, known := map[string]int{"normal": normalClients, "replica": replicaClients, "slave": replicaClients, "pubsub": pubsubClients}[words[0]]
		if !known {
			return nil, errors.New("Invalid client class specified in buffer limit configuration.")
		}
		hard, hardErr := config.ParseBytes(words[1])
		soft, softErr := config.ParseBytes(words[2])
		seconds, secondsErr := strconv.ParseUint(words[3], 10, 31)
		if errors.Join(hardErr, softErr, secondsErr) != nil {
			return nil, errors.New("Error in hard, soft or soft_seconds setting in buffer limit configuration.")
		}
		limits[class] = OutputLimit{hard, soft, time.Duration(seconds) * time.Second}
	}
	return &limits, nil
}

func (l *OutputLimits) String() string {
	var groups []string
	for class, name := range [...]string{"normal", "slave", "pubsub"} {
		groups = append(groups, fmt.Sprintf("%s %d %d %d", name, l[class].Hard, l[class].Soft, l[class].SoftFor/time.Second))
	}
	return strings.Join(groups, " ")
}

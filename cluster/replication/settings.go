package replication

import (
	"errors"
	"math"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
)

// address is a server's host and port. The zero value is none.
type address struct {
	host string
	port int64
}

func (a address) String() string { return net.JoinHostPort(a.host, strconv.FormatInt(a.port, 10)) }

func parseAddress(host, port string) (address, error) {
	if strings.EqualFold(host, "no") && strings.EqualFold(port, "one") {
		return address{}, nil
	}
	number, err := strconv.ParseUint(port, 10, 16)
	if err != nil {
		return address{}, errors.New("Invalid master port")
	}
	if !isHost(host) {
		return address{}, errors.New("Invalid master host")
	}
	return address{host, int64(number)}, nil
}

// isHost keeps what would break a line of INFO or of the settings file out of them.
func isHost(text string) bool {
	return text != "" && len(text) < 256 && !strings.ContainsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' || r == ',' })
}

type settings struct {
	replicaOf                         *config.Value[address]
	user, password, announceIP, mode  *config.String
	readOnly, serveStale, announced   *config.Bool
	priority, announcePort            *config.Int
	backlogBytes, backlogTTL          *config.Int
	timeout, pingPeriod, shutdownWait *config.Int
	minReplicas, maxLag               *config.Int
	replicaFormat                     *config.Int
	groupSize, ackTimeoutMillis       *config.Int
}

func declare(t *config.Table) settings {
	// Most of these have an older name too.
	spec := func(name, value, help string) config.Spec {
		s := config.Spec{Name: name, Default: value, Help: help}
		if old := strings.Replace(name, "replica", "slave", 1); old != name && !strings.HasPrefix(name, "replication") {
			s.Aliases = []string{old}
		}
		return s
	}
	number := func(name, value string, low int64, help string) *config.Int {
		return t.Int(spec(name, value, help), low, math.MaxInt32)
	}
	replicaOf := spec("replicaof", "", "The host and port of the primary to follow. REPLICAOF changes it.")
	replicaOf.Words, replicaOf.Fixed = true, true
	t.Ignore("replica-ignore-maxmemory", "yes", "slave-ignore-maxmemory")
	t.Ignore("replica-ignore-disk-write-errors", "no")
	return settings{
		replicaOf: config.Custom(t, replicaOf, parseReplicaOf, formatReplicaOf),
		user:      t.String(config.Spec{Name: "masteruser", Aliases: []string{"primaryuser"}, Secret: true, Help: "The user that a replica logs in to its primary as."}),
		password:  t.String(config.Spec{Name: "masterauth", Aliases: []string{"primaryauth"}, Secret: true, Help: "The password that a replica gives its primary."}),
		readOnly:  t.Bool(spec("replica-read-only", "yes", "A replica refuses writes. Otherwise it takes them, and passes them to no one.")),
		serveStale: t.Bool(spec("replica-serve-stale-data", "yes",
			"A replica that has lost its primary goes on answering. Otherwise clients get MASTERDOWN.")),
		priority:     number("replica-priority", "100", 0, "Sentinel promotes the replica with the lowest number, and never one with 0."),
		announced:    t.Bool(config.Spec{Name: "replica-announced", Default: "yes", Help: "Redis's Sentinel lists this replica to its clients."}),
		announceIP:   t.String(spec("replica-announce-ip", "", "The host that a replica's primary reports for it, if not the one that it connects from.")),
		announcePort: t.Int(spec("replica-announce-port", "0", "The port that a replica's primary reports for it. 0 is its own."), 0, math.MaxUint16),
		backlogBytes: t.Bytes(spec("repl-backlog-size", "64mb", "How much of the stream is kept for replicas that reconnect."), 1, math.MaxInt64),
		backlogTTL:   number("repl-backlog-ttl", "3600", 0, "A primary drops its backlog after this many seconds without a replica. 0 means never."),
		timeout:      number("repl-timeout", "60", 1, "A link that is silent for this many seconds is closed, at either end."),
		pingPeriod:   number("repl-ping-replica-period", "10", 1, "Seconds between a primary's pings of its replicas."),
		shutdownWait: number("shutdown-timeout", "10", 0, "How many seconds a shutdown waits for replicas to catch up."),
		minReplicas:  number("min-replicas-to-write", "0", 0, "Refuse writes while fewer replicas than this are within min-replicas-max-lag."),
		maxLag:       number("min-replicas-max-lag", "10", 0, "Seconds since a replica was last heard from, for it to count. 0 switches the check off."),
		replicaFormat: t.Int(spec("repl-rdb-version", "0",
			"The newest RDB version that replicas running Redis read. 0 goes by their greeting: 14 for Redis 8, and otherwise 11."), 0, rdb.MaxVersion),
		mode: t.Enum(spec("replication-mode", "async",
			"A write is answered at once, when a majority of the group has it, or when all of the group has it."), "async", "quorum", "sync"),
		groupSize: number("replication-group-size", "2", 1, "The number of servers in the group, with the primary, for quorum and sync mode."),
		ackTimeoutMillis: number("replication-ack-timeout", "2000", 1,
			"Milliseconds that a write waits for the group, before its client is told that the outcome is unknown."),
	}
}

func parseReplicaOf(text string, _ address) (address, error) {
	switch words := strings.Fields(text); len(words) {
	case 0:
		return address{}, nil
	case 2:
		return parseAddress(words[0], words[1])
	}
	return address{}, errors.New("it takes a host and a port")
}

func formatReplicaOf(a address) string {
	if a == (address{}) {
		return ""
	}
	return a.host + " " + strconv.FormatInt(a.port, 10)
}

func seconds(setting *config.Int) time.Duration { return time.Duration(setting.Get()) * time.Second }

// needed returns how many replicas must have a write before it is answered.
func (s *settings) needed() int {
	switch size := int(s.groupSize.Get()); s.mode.Get() {
	case "quorum":
		return size / 2
	case "sync":
		return size - 1
	}
	return 0
}

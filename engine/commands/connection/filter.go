package connection

import (
	"math"
	"net"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands/connection/tracking"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	types        = "<NORMAL | MASTER | PRIMARY | SLAVE | REPLICA | PUBSUB>"
	filterSyntax = "[ID id [id ...]] [TYPE " + types + "] [USER name] [ADDR ip:port] [LADDR ip:port] [IP ip] [NAME name] [DB index] " +
		"[FLAGS flags] [CAPA capabilities] [LIB-NAME name] [LIB-VER version] [MAXAGE seconds] [IDLE seconds] [SKIPME <YES | NO>] " +
		"[NOT-ID id [id ...]] [NOT-TYPE " + types + "] [NOT-USER name] [NOT-ADDR ip:port] [NOT-LADDR ip:port] [NOT-IP ip] [NOT-NAME name] " +
		"[NOT-DB index] [NOT-FLAGS flags] [NOT-CAPA capabilities] [NOT-LIB-NAME name] [NOT-LIB-VER version]"

	// knownFlags has the letters of Valkey's too, which no connection has here.
	knownFlags = "OSMPxbtRBdcuAUreTIiEN"
)

// filter is one test of CLIENT LIST or CLIENT KILL. It runs with all shards held.
type filter func(s *session.Session) bool

// filters are by the name of their option, so one that is given again replaces the earlier.
type filters map[string]filter

// filterKind reads the value of an option, at argument i.
type filterKind struct {
	parse func(c *engine.Call, i int) (filter, error)
	// negatable says that it also has a form with NOT-.
	negatable bool
}

var filterKinds = map[string]filterKind{
	"id":       {parseIDs, true},
	"type":     {parseType, true},
	"user":     {parseUser, true},
	"db":       {parseDB, true},
	"addr":     {textFilter(addressOf), true},
	"laddr":    {textFilter(func(s *session.Session) string { return s.Peer.LocalAddr }), true},
	"ip":       {textFilter(hostOf), true},
	"name":     {textFilter(func(s *session.Session) string { return s.Name }), true},
	"lib-name": {textFilter(func(s *session.Session) string { return s.LibName }), true},
	"lib-ver":  {textFilter(func(s *session.Session) string { return s.LibVersion }), true},
	"flags":    {letterFilter("flags", knownFlags, flagsOf), true},
	"capa":     {letterFilter("capa", "r", capabilitiesOf), true},
	"maxage":   {secondsFilter("maxage", func(s *session.Session) int64 { return int64(time.Since(s.Created) / time.Second) }), false},
	"idle":     {secondsFilter("idle", func(s *session.Session) int64 { return s.Status().IdleSeconds }), false},
	"skipme":   {parseSkipMe, false},
}

// kindOf returns the kind that an option names, and whether it negates that. An unknown one has no parse.
func kindOf(option []byte) (kind filterKind, negated bool) {
	name, negated := strings.CutPrefix(strings.ToLower(string(option)), "not-")
	kind = filterKinds[name]
	if negated && !kind.negatable {
		return filterKind{}, false
	}
	return kind, negated
}

func isFilterName(option []byte) bool {
	kind, _ := kindOf(option)
	return kind.parse != nil
}

// parse adds the filters that follow the subcommand.
func (f filters) parse(c *engine.Call) error {
	for i := 2; i < len(c.Args); {
		kind, negated := kindOf(c.Args[i])
		if kind.parse == nil || i+1 == len(c.Args) {
			return command.ErrSyntax
		}
		matches, err := kind.parse(c, i+1)
		if err != nil {
			return err
		}
		f[strings.ToLower(string(c.Args[i]))] = func(s *session.Session) bool { return matches(s) != negated }
		if c.Is(i, "id") || c.Is(i, "not-id") {
			i = endOfIDs(c, i+1)
		} else {
			i += 2
		}
	}
	return nil
}

// pick returns the sessions that pass every filter.
func (f filters) pick(c *engine.Exclusive) []*session.Session {
	sessions := c.Engine.Sessions.All()
	for _, matches := range f {
		sessions = slices.DeleteFunc(sessions, func(s *session.Session) bool { return !matches(s) })
	}
	return sessions
}

// endOfIDs returns the argument after a list of ids, which has at least its first.
func endOfIDs(c *engine.Call, first int) int {
	for i := first + 1; i < len(c.Args); i++ {
		if _, isNumber := resp.ParseInt(c.Args[i]); !isNumber {
			return i
		}
	}
	return len(c.Args)
}

func parseIDs(c *engine.Call, first int) (filter, error) {
	ids, end := map[int64]bool{}, endOfIDs(c, first)
	for i := first; i < end; i++ {
		id, err := c.IntIn(i, 1, math.MaxInt64, resp.Error("ERR client-id should be greater than 0"))
		if err != nil {
			return nil, err
		}
		ids[id] = true
	}
	return func(s *session.Session) bool { return ids[s.ID] }, nil
}

func parseType(c *engine.Call, i int) (filter, error) {
	switch {
	case c.Is(i, "normal"), c.Is(i, "pubsub"), c.Is(i, "replica"), c.Is(i, "primary"):
		return hasText(typeOf, []byte(strings.ToLower(string(c.Args[i])))), nil
	case c.Is(i, "slave"):
		return hasText(typeOf, []byte("replica")), nil
	case c.Is(i, "master"):
		return hasText(typeOf, []byte("primary")), nil
	}
	return nil, resp.Errorf("ERR Unknown client type '%s'", c.Args[i])
}

func parseUser(c *engine.Call, i int) (filter, error) {
	user := c.Engine.Services.Authority.User(string(c.Args[i]))
	if user == nil {
		return nil, resp.Errorf("ERR No such user '%s'", c.Args[i])
	}
	return func(s *session.Session) bool { return s.User() == user }, nil
}

func parseDB(c *engine.Call, i int) (filter, error) {
	option := strings.ToUpper(string(c.Args[i-1]))
	db, isNumber := resp.ParseInt(c.Args[i])
	if !isNumber {
		return nil, resp.Errorf("ERR %s is not an integer or out of range", option)
	}
	databases, _ := strconv.ParseInt(c.Config().Get([]string{"databases"})[1], 10, 64)
	if db < 0 || db >= databases {
		return nil, resp.Errorf("ERR %s number should be between 0 and %d", option, databases-1)
	}
	return func(s *session.Session) bool { return int64(s.DB) == db }, nil
}

func parseSkipMe(c *engine.Call, i int) (filter, error) {
	switch {
	case c.Is(i, "yes"):
		return isNot(c.Session()), nil
	case c.Is(i, "no"):
		return isNot(nil), nil
	}
	return nil, command.ErrSyntax
}

func isNot(spared *session.Session) filter {
	return func(s *session.Session) bool { return s != spared }
}

// hasText passes no session whose field is unset, so that an empty variable in CLIENT KILL NAME "$name" kills nobody.
func hasText(field func(*session.Session) string, wanted []byte) filter {
	return func(s *session.Session) bool { return len(wanted) > 0 && field(s) == string(wanted) }
}

func textFilter(field func(*session.Session) string) func(*engine.Call, int) (filter, error) {
	return func(c *engine.Call, i int) (filter, error) { return hasText(field, c.Args[i]), nil }
}

// letterFilter is for a field of letters, all of which a session must have.
func letterFilter(name, known string, field func(*session.Session) string) func(*engine.Call, int) (filter, error) {
	return func(c *engine.Call, i int) (filter, error) {
		if unknown := strings.Trim(string(c.Args[i]), known); unknown != "" {
			where := "provided"
			if c.Is(i-1, "not-"+name) {
				where = "NOT-" + strings.ToUpper(name)
			}
			return nil, resp.Errorf("ERR Unknown %s found in the %s filter: %s", name, where, c.Args[i])
		}
		// Each letter is kept once, so that a long argument is not read again for each session.
		wanted := string(slices.Compact(slices.Sorted(slices.Values(c.Args[i]))))
		return func(s *session.Session) bool { return strings.Trim(wanted, field(s)) == "" }, nil
	}
}

// secondsFilter is for a time that must have reached the value.
func secondsFilter(name string, field func(*session.Session) int64) func(*engine.Call, int) (filter, error) {
	return func(c *engine.Call, i int) (filter, error) {
		least, isNumber := resp.ParseInt(c.Args[i])
		if !isNumber {
			return nil, resp.Errorf("ERR %s is not an integer or out of range", name)
		}
		if least <= 0 {
			return nil, resp.Errorf("ERR %s should be greater than 0", name)
		}
		return func(s *session.Session) bool { return field(s) >= least }, nil
	}
}

func addressOf(s *session.Session) string { return s.Peer.Addr }

// hostOf returns "" for a Unix socket.
func hostOf(s *session.Session) string {
	if s.Peer.Unix {
		return ""
	}
	host, _, _ := net.SplitHostPort(s.Peer.Addr)
	return host
}

func flagsOf(s *session.Session) string { return flagLetters(s, s.Status(), tracking.StatusOf(s)) }

func typeOf(s *session.Session) string {
	switch {
	case s.Fed():
		return "replica"
	case s.Replays:
		return "primary"
	case s.Subscriptions > 0:
		return "pubsub"
	}
	return "normal"
}

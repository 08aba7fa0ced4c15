package access

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// logins are the commands that anybody may run.
var logins = []string{"auth", "hello", "quit", "reset"}

// row is a command or subcommand, as COMMAND reports it.
type row struct {
	name       string
	request    []string // the shortest that fits the arity, with 1 for each argument
	variadic   bool
	hasKeys    bool
	flags      []string
	categories []string
}

func table(t *testing.T, c *harness.Client) (rows []row) {
	var add func(commands harness.Reply)
	add = func(commands harness.Reply) {
		for _, info := range commands.Elems {
			arity, err := strconv.Atoi(info.Elems[1].Text)
			require.NoError(t, err)
			r := row{
				name: info.Elems[0].Text, variadic: arity < 0, flags: info.Elems[2].Strings(),
				categories: info.Elems[6].Strings(), hasKeys: len(info.Elems[8].Elems) > 0,
			}
			r.request = strings.Split(r.name, "|")
			r.request = append(r.request, slices.Repeat([]string{"1"}, max(arity, -arity)-len(r.request))...)
			if subcommands := info.Elems[9]; len(subcommands.Elems) == 0 || len(r.request) == 1 {
				rows = append(rows, r)
			}
			add(info.Elems[9])
		}
	}
	add(c.Must("COMMAND"))
	require.Greater(t, len(rows), 250)
	return rows
}

// keyedRequests returns requests that between them have a key in each place where a command takes one.
func keyedRequests(r row) [][]string {
	ones := func(n int) []string { return append(slices.Clone(r.request), slices.Repeat([]string{"1"}, n)...) }
	requests := [][]string{r.request}
	// Redis takes a BITFIELD that makes no sense for a write; darter lets it fail as a read.
	if r.variadic && r.name != "bitfield" {
		requests = append(requests, ones(1), ones(2))
	}
	for _, text := range map[string][]string{
		"set":               {"set 1 1 GET"},
		"bitfield":          {"bitfield 1 GET u8 0", "bitfield 1 SET u8 0 1", "bitfield 1 GET u8 0 INCRBY u8 0 1"},
		"sort":              {"sort 1 STORE 1"},
		"georadius":         {"georadius 1 0 0 5 km STORE 1", "georadius 1 0 0 5 km STOREDIST 1"},
		"georadiusbymember": {"georadiusbymember 1 m 5 km STORE 1"},
		"xread":             {"xread STREAMS 1 1 0 0"},
		"xreadgroup":        {"xreadgroup GROUP g c STREAMS 1 1 0 0"},
		"eval":              {"eval x 2 1 1"},
		"zunionstore":       {"zunionstore 1 2 1 1"},
		"migrate":           {"migrate host 0 1 0 0"},
	}[r.name] {
		requests = append(requests, strings.Fields(text))
	}
	return requests
}

func logIn(t *testing.T, s *harness.Server, credentials ...string) *harness.Client {
	c := s.Dial(t)
	c.Expect("+OK", "AUTH", credentials)
	return c
}

func TestNothingButLoginWorksWithoutCredentials(t *testing.T) {
	s := harness.Darter(t, 2, "--requirepass", "secret", "--enable-debug-command", "yes")
	guest := s.Dial(t)
	for _, r := range table(t, logIn(t, s, "secret")) {
		if !slices.Contains(logins, r.name) {
			require.Regexp(t, `^-(EXECABORT .*)?NOAUTH Authentication required\.$`, guest.Do(r.request).String(), r.name)
		}
	}
	require.Contains(t, guest.Do("HELLO").Text, "NOAUTH")
}

func TestNothingButLoginWorksBeyondAUsersCommands(t *testing.T) {
	s := harness.Darter(t, 2, "--enable-debug-command", "yes", "--user", "u on nopass ~* &*")
	admin, user := s.Dial(t), logIn(t, s, "u", "")
	for _, r := range table(t, admin) {
		if slices.Contains(logins, r.name) {
			continue
		}
		denial := fmt.Sprintf("User u has no permissions to run the '%s' command", r.name)
		for _, rules := range [][]string{{"-@all"}, {"+@all", "-" + r.name}, {"+@all", "-" + r.categories[0]}} {
			admin.Must("ACL", "SETUSER", "u", rules)
			require.Contains(t, user.Do(r.request).Text, "NOPERM "+denial, rules)
		}
		if slices.Contains(r.flags, "noscript") {
			continue
		}
		admin.Must("ACL", "SETUSER", "u", "-@all", "+eval")
		require.Contains(t, user.Do("EVAL", "return redis.call(unpack(ARGV))", 0, r.request).Text, "ACL failure in script: "+denial)

		admin.Must("ACL", "SETUSER", "u", "+@all")
		user.Must("MULTI")
		queued := !user.Do(r.request).IsError()
		admin.Must("ACL", "SETUSER", "u", "-"+r.name)
		if reply := user.Do("EXEC"); queued {
			require.Contains(t, reply.String(), "NOPERM ACLs rules changed", r.name)
		}
	}
}

func TestNoCommandReachesAKeyOrChannelBeyondAUsersPatterns(t *testing.T) {
	s := harness.Darter(t, 5, "--user", "u on nopass ~mine &mine +@all")
	admin, user := s.Dial(t), logIn(t, s, "u", "")
	for _, r := range table(t, admin) {
		// Anybody may unsubscribe. CLUSTERSCAN's cursor is only routed as a key, and like SCAN it shows no value.
		if !r.hasKeys || r.name == "sunsubscribe" || r.name == "clusterscan" {
			continue
		}
		denied := 0
		for _, request := range keyedRequests(r) {
			if strings.Contains(strings.Join(r.flags, " "), "pubsub") {
				user.Expect("-NOPERM No permissions to access a channel", request)
				denied++
			} else if len(admin.Do("COMMAND", "GETKEYS", request).Elems) > 0 {
				user.Expect("-NOPERM No permissions to access a key", request)
				denied++
			}
		}
		require.NotZero(t, denied, "no request of %s has a key", r.name)
	}
	for _, request := range [][]string{{"publish", "c", "m"}, {"subscribe", "mine", "c"}, {"psubscribe", "mi*"}} {
		user.Expect("-NOPERM No permissions to access a channel", request)
	}
	admin.Expect(":0", "DBSIZE")
}

func TestEachKeyAndCategoryTakesThePermissionThatRedisAsks(t *testing.T) {
	darter, redis := harness.Darter(t, 1).Dial(t), harness.Redis(t).Dial(t)
	users := []string{"%R~other", "%W~other", "~unused"}
	for _, pattern := range users {
		darter.Must("ACL", "SETUSER", pattern, "+@all", "&*", "~1", pattern)
		redis.Must("ACL", "SETUSER", pattern, "+@all", "&*", "~1", pattern)
	}
	known := map[string]row{}
	for _, r := range table(t, redis) {
		known[r.name] = r
	}
	var differences []string
	for _, r := range table(t, darter) {
		theirs, shared := known[r.name]
		if shared && !slices.Equal(theirs.categories, r.categories) {
			differences = append(differences, fmt.Sprint(r.name, r.categories, " want ", theirs.categories))
		}
		if !shared || !theirs.hasKeys {
			continue
		}
		for _, request := range keyedRequests(r) {
			if len(redis.Do("COMMAND", "GETKEYS", request).Elems) == 0 {
				continue
			}
			for i := range request {
				if request[i] != "1" {
					continue
				}
				request := slices.Replace(slices.Clone(request), i, i+1, "other")
				for _, user := range users {
					got, want := darter.Do("ACL", "DRYRUN", user, request), redis.Do("ACL", "DRYRUN", user, request)
					if (got.Text == "OK") != (want.Text == "OK") {
						differences = append(differences, fmt.Sprint(user, request, got, " want ", want))
					}
				}
			}
		}
	}
	require.Empty(t, differences)
}

package access

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const wrongPassword = "-WRONGPASS invalid username-password pair or user is disabled."

func withUsers(t *testing.T, shards int, flags ...string) (*harness.Server, *harness.Client) {
	s := harness.Darter(t, shards, append([]string{
		"--requirepass", "secret", "--user", "app on >own ~app:* +@all -@admin", "--user", "other on >x",
	}, flags...)...)
	return s, logIn(t, s, "secret")
}

func TestATokenLogsItsUserInUntilItIsRevoked(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s, admin := withUsers(t, shards)
		token := admin.Must("ACL", "TOKEN", "CREATE", "app", 1000).Text
		bare, named, greeted, moved := logIn(t, s, token), logIn(t, s, "app", token), s.Dial(t), logIn(t, s, token)
		greeted.Must("HELLO", 3, "AUTH", "default", token)
		moved.Must("AUTH", "app", "own")
		for _, c := range []*harness.Client{bare, named, greeted} {
			c.Expect(`$"app"`, "ACL", "WHOAMI")
			c.Expect("-NOPERM No permissions to access a key", "GET", "k")
		}
		s.Dial(t).Expect(wrongPassword, "AUTH", "other", token)
		require.Contains(t, bare.Do("ACL", "TOKEN", "CREATE", "default", 1).Text, "NOPERM")

		bare.Send("BLPOP", "app:list", 0)
		admin.Expect(":1", "ACL", "TOKEN", "REVOKE", token)
		for _, c := range []*harness.Client{bare, named, greeted} {
			c.ExpectClosed()
		}
		moved.Expect("+PONG", "PING")
		admin.Expect(":0", "ACL", "TOKEN", "REVOKE", token)
		s.Dial(t).Expect(wrongPassword, "AUTH", token)
	})
}

func TestATokenEndsWithItsTimeOrItsUser(t *testing.T) {
	t.Parallel()
	s, admin := withUsers(t, 2)
	long, short := admin.Must("ACL", "TOKEN", "CREATE", "app", 1000).Text, admin.Must("ACL", "TOKEN", "CREATE", "app", 2).Text
	logIn(t, s, short).ExpectClosed()
	s.Dial(t).Expect(wrongPassword, "AUTH", short)

	c := logIn(t, s, long)
	admin.Must("ACL", "SETUSER", "app", "off")
	s.Dial(t).Expect(wrongPassword, "AUTH", long)
	admin.Must("ACL", "DELUSER", "app")
	c.ExpectClosed()
	admin.Must("ACL", "SETUSER", "app", "on")
	s.Dial(t).Expect(wrongPassword, "AUTH", long)
}

func TestSecretsStayOutOfLogsSlowlogAndMonitor(t *testing.T) {
	s, admin := withUsers(t, 2, "--slowlog-log-slower-than", "0", "--loglevel", "debug")
	monitor := logIn(t, s, "secret")
	monitor.Must("MONITOR")
	token := admin.Must("ACL", "TOKEN", "CREATE", "app", 1000).Text
	logIn(t, s, token)
	admin.Must("ACL", "TOKEN", "REVOKE", token)
	admin.Do("ACL", "TOKEN", "REVOKED", token)
	admin.Must("ACL", "SETUSER", "app", ">secret2")
	admin.Must("CONFIG", "SET", "requirepass", "secret3")
	admin.Do("AUTH", "secret4")
	admin.Do("HELLO", 2, "AUTH", "app", "secret5")
	admin.Must("ECHO", "end")
	var monitored string
	for !strings.Contains(monitored, `"end"`) {
		monitored += monitor.Receive().Text
	}
	harness.Eventually(t, "the failed login is logged", func() bool { return strings.Contains(s.Log(), "failed login") })
	slow := admin.Must("SLOWLOG", "GET", -1).String()
	require.Contains(t, slow, "(redacted)")
	require.Contains(t, monitored, "(redacted)")
	for _, text := range []string{monitored, slow, admin.Must("ACL", "LOG").String(), admin.Must("ACL", "LIST").String(), s.Log()} {
		require.NotContains(t, text, "secret")
		require.NotContains(t, text, token)
	}
}

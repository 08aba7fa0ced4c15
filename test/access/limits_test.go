package access

import (
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// These tests assert only that things take at least some time, which a slow machine cannot break.

func TestARateLimitDelaysOneClientAndLosesNothing(t *testing.T) {
	t.Parallel()
	s := harness.Darter(t, 1)
	limited, other := s.Dial(t), s.Dial(t)
	other.Must("CONFIG", "SET", "client-rate-limit", 100)
	start := time.Now()
	replies := limited.Pipeline(slices.Repeat([][]string{{"INCR", "n"}, {"RESET"}}, 75)...)
	require.GreaterOrEqual(t, time.Since(start), 500*time.Millisecond)
	require.Equal(t, ":75", replies[148].String())

	// The backlog would take minutes, so another client that gets through was not made to wait for it.
	const backlog = 30000
	limited.Write(strings.Repeat("INCR m\r\n", backlog))
	limited.Receive()
	require.Less(t, other.Int("INCRBY", "m", 0), int64(backlog))
	other.Must("CONFIG", "SET", "client-rate-limit", 0)
	for range backlog - 1 {
		limited.Receive()
	}
	require.EqualValues(t, backlog, other.Int("INCRBY", "m", 0))
}

func TestLimitsHoldAcrossHTTPConnections(t *testing.T) {
	t.Parallel()
	port := strconv.Itoa(harness.FreePort(t))
	harness.Darter(t, 2, "--http-port", port, "--requirepass", "secret", "--client-rate-limit", "10", "--login-failure-delay", "100")
	timeOf := func(requests int, bearer string, status int) time.Duration {
		start := time.Now()
		for range requests {
			request, err := http.NewRequest(http.MethodGet, "http://127.0.0.1:"+port+"/v1/keys/k", nil)
			require.NoError(t, err)
			request.Close = true
			request.Header.Set("Authorization", "Bearer "+bearer)
			response, err := http.DefaultClient.Do(request)
			require.NoError(t, err)
			body, _ := io.ReadAll(response.Body)
			response.Body.Close()
			require.Equal(t, status, response.StatusCode, "%s", body)
		}
		return time.Since(start)
	}
	require.GreaterOrEqual(t, timeOf(15, "secret", http.StatusNotFound), 500*time.Millisecond)
	require.GreaterOrEqual(t, timeOf(10, "wrong", http.StatusUnauthorized), 500*time.Millisecond)
}

func TestFailedLoginsSlowAnAddressDownAcrossConnections(t *testing.T) {
	t.Parallel()
	s, _ := withUsers(t, 1, "--login-failure-delay", "100")
	start := time.Now()
	for range 10 {
		s.Dial(t).Expect(wrongPassword, "AUTH", "wrong")
	}
	require.GreaterOrEqual(t, time.Since(start), 500*time.Millisecond)
	logIn(t, s, "secret")
	require.GreaterOrEqual(t, time.Since(start), 600*time.Millisecond, "a prompt answer would give a right guess away")
}

func TestLoginsThatAreNotWaitedForAreBoundedAndHoldNobodyUp(t *testing.T) {
	s, admin := withUsers(t, 1, "--login-failure-delay", "60000")
	token := admin.Must("ACL", "TOKEN", "CREATE", "app", 1000).Text
	for range 30 {
		s.Dial(t).Send("AUTH", "wrong")
	}
	harness.Eventually(t, "the logins have failed", func() bool { return admin.Info("stats")["acl_access_denied_auth"] == "30" })
	for _, password := range []string{"wrong", "secret"} {
		s.Dial(t).Expect("-ERR too many failed logins from this address; try again later", "AUTH", password)
	}
	logIn(t, s, token).Expect("+OK", "SET", "app:k", 1)
	s.Stop()
}

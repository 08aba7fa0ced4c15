package clients

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	darter "github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

type user struct {
	Name string `json:"name"`
}

// changeLog is an empty store that passes on what is written to it.
type changeLog chan darter.Change[int]

func (changeLog) Load(context.Context, string) (int, error) { return 0, darter.ErrNotFound }

func (log changeLog) Write(_ context.Context, changes []darter.Change[int]) error {
	for _, change := range changes {
		log <- change
	}
	return nil
}

// The servers are a ring, so that the clients meet only if they also place keys alike.
func TestTheGoAndTypeScriptClientsShareCachesLocksAndQueues(t *testing.T) {
	t.Parallel()
	peer, ctx := compiledTests(t)+"/peer.js", t.Context()
	url := fmt.Sprintf("redis+ring://%s,%s?weights=1,2&timeout_ms=30000", harness.Darter(t, 1).Addr, harness.Darter(t, 2).Addr)
	client, err := darter.Connect(ctx, url)
	require.NoError(t, err)
	defer client.Close()
	ok := func(_ any, err error) { t.Helper(); require.NoError(t, err) }
	loader := func(name string, err error) darter.Loader[user] {
		return func(context.Context) (user, error) { return user{name}, err }
	}
	options := darter.CacheOptions{Timeout: harness.Patience}
	users, stored := darter.NewCache[user](client, "users", options), make(changeLog, 10)
	scores := darter.NewWriteBehind(darter.NewCache[int](client, "scores", options), stored, time.Minute, darter.QueueOptions{})
	views := client.Counter("views", darter.CounterOptions{Spread: 4})

	ok(users.Fetch(ctx, "go", time.Minute, loader("Gopher", nil)))
	_, err = users.Fetch(ctx, "nobody", time.Minute, loader("", darter.ErrNotFound))
	require.ErrorIs(t, err, darter.ErrNotFound)
	require.NoError(t, scores.Set(ctx, "go", 1))
	require.NoError(t, views.Add(ctx, 2))
	ok(client.Dedup(ctx, "events", time.Minute, "go"))
	ok(client.Limiter("logins", darter.Rate{Count: 1, Period: time.Hour, Burst: 1}).Allow(ctx, "ada", 1))
	lock, err := client.Lock(ctx, "go", time.Minute)
	require.NoError(t, err)

	lines := strings.Split(run(t, "", "node", peer, "meet go", url), "\n")
	require.JSONEq(t, `{"user": {"name": "Gopher"}, "missing": null, "queued": 1, "stored": 1,
		"lockTaken": false, "first": [false, true], "allowed": false}`, lines[0])

	for i := range 30 {
		found, err := users.Fetch(ctx, fmt.Sprint("ts", i), time.Minute, loader("", errors.New("not shared")))
		require.NoError(t, err)
		require.Equal(t, "Tÿpe", found.Name)
	}
	sum, err := views.Value(ctx)
	require.NoError(t, err)
	require.EqualValues(t, 7, sum)
	_, err = client.TryLock(ctx, "ts", time.Minute)
	require.ErrorIs(t, err, darter.ErrLocked)
	token, err := strconv.ParseInt(lines[1], 10, 64)
	require.NoError(t, err)
	require.Greater(t, token, lock.Token)

	go scores.Run(ctx)
	harness.Eventually(t, "Go stores what TypeScript queued", func() bool { return len(stored) > 0 })
	change := <-stored
	require.Equal(t, darter.Change[int]{Key: "ts", Value: 2, Version: change.Version}, change)
	earlier, err := strconv.ParseInt(lines[2], 10, 64)
	require.NoError(t, err)
	require.Less(t, earlier, change.Version)
	require.InEpsilon(t, earlier, change.Version, 1e-6, "the clients' versions are on one scale")
}

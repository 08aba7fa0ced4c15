package client_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/test/harness"
)

func ExampleCache_Fetch() {
	ctx := context.Background()
	c, err := client.Connect(ctx, os.Getenv("REDIS_URL"))
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	type user struct{ Name string }
	users := client.NewCache[user](c, "users", client.CacheOptions{Stale: time.Minute})
	for range 2 {
		fmt.Println(users.Fetch(ctx, "42", time.Hour, func(context.Context) (user, error) {
			fmt.Println("loading")
			return user{"Ada"}, nil
		}))
	}
}

func ExampleClient_Lock() {
	ctx := context.Background()
	c, err := client.Connect(ctx, os.Getenv("REDIS_URL"))
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	lock, err := c.Lock(ctx, "report", 10*time.Second)
	if err != nil {
		log.Fatal(err)
	}
	// Work under lock.Context(), and give lock.Token to whatever the work changes.
	fmt.Println(lock.Held(), lock.Unlock(ctx), lock.Held())
}

// The examples have no Output comments, with which go test would run them without a server.
func TestTheExamplesRun(t *testing.T) {
	t.Setenv("REDIS_URL", "redis://"+harness.Darter(t, 1).Addr)
	out, err := os.CreateTemp(t.TempDir(), "")
	require.NoError(t, err)
	defer out.Close()
	stdout := os.Stdout
	os.Stdout = out
	ExampleCache_Fetch()
	ExampleClient_Lock()
	os.Stdout = stdout
	printed, err := os.ReadFile(out.Name())
	require.NoError(t, err)
	require.Equal(t, "loading\n{Ada} <nil>\n{Ada} <nil>\ntrue <nil> false\n", string(printed))
}

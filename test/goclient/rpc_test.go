package goclient

import (
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/client"
	"github.com/darterdb/darter/client/rpc"
	"github.com/darterdb/darter/test/harness"
)

func TestBothClientsLogInAndSeeTheSameKeys(t *testing.T) {
	t.Parallel()
	ctx, port := t.Context(), strconv.Itoa(harness.FreePort(t))
	server, addrs := harness.Darter(t, 2, "--http-port", port, "--requirepass", "p@ss"), []string{"127.0.0.1:" + port}
	_, err := rpc.Connect(ctx, addrs, rpc.Options{})
	require.ErrorContains(t, err, "NOAUTH")
	_, err = client.Connect(ctx, "redis://"+server.Addr)
	require.ErrorContains(t, err, "NOAUTH")

	grpc := must(rpc.Connect(ctx, addrs, rpc.Options{Token: "p@ss", Timeout: 20 * time.Second}))(t)
	defer grpc.Close()
	require.NoError(t, grpc.Put(ctx, rpc.Entry{Key: "a", Value: []byte("1"), TTL: time.Hour}, rpc.Entry{Key: "empty"}))
	require.Equal(t, []bool{false, true}, must(grpc.PutIfAbsent(ctx, rpc.Entry{Key: "a"}, rpc.Entry{Key: "b"}))(t))
	require.Equal(t, [][]byte{[]byte("1"), nil, {}}, must(grpc.Get(ctx, "a", "missing", "empty"))(t))
	require.Greater(t, connect(t, "redis://:p%40ss@"+server.Addr+patient).Redis().TTL(ctx, "a").Val(), 59*time.Minute)
	require.EqualValues(t, 2, must(grpc.Delete(ctx, "a", "b", "missing"))(t))
	require.Equal(t, []bool{false, true}, must(grpc.Exists(ctx, "a", "empty"))(t))
}

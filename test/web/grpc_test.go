package web

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/encoding/gzip"
	reflection "google.golang.org/grpc/reflection/grpc_reflection_v1"
	"google.golang.org/grpc/status"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/descriptorpb"

	pb "github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
	"github.com/darterdb/darter/test/harness"
)

func (s *server) grpc() *grpc.ClientConn {
	conn, err := grpc.NewClient("passthrough:///"+s.host, grpc.WithNoProxy(), grpc.WithTransportCredentials(insecure.NewCredentials()))
	require.NoError(s.t, err)
	s.t.Cleanup(func() { conn.Close() })
	return conn
}

func call[Response any](t *testing.T, conn *grpc.ClientConn, method string, request any) *Response {
	t.Helper()
	response := new(Response)
	require.NoError(t, conn.Invoke(t.Context(), "/darter.v1.Store/"+method, request, response))
	return response
}

func keys(names ...string) (keys [][]byte) {
	for _, name := range names {
		keys = append(keys, []byte(name))
	}
	return keys
}

// entries have their keys as their values.
func entries(ttlMillis int64, names ...string) (entries []*pb.Entry) {
	for _, key := range keys(names...) {
		entries = append(entries, &pb.Entry{Key: key, Value: key, TtlMs: ttlMillis})
	}
	return entries
}

func TestAStockGRPCClientWorks(t *testing.T) {
	harness.EachShardCount(t, func(t *testing.T, shards int) {
		s := start(t, shards)
		conn, client := s.grpc(), s.Dial(t)
		call[pb.PutResponse](t, conn, "Put", &pb.PutRequest{Entries: entries(0, "a", "\xff", "")})
		var got []string
		for _, value := range call[pb.GetResponse](t, conn, "Get", &pb.GetRequest{Keys: keys("\xff", "none", "")}).Values {
			got = append(got, fmt.Sprintf("%v %s", value.Found, value.Value))
		}
		require.Equal(t, []string{"true \xff", "false ", "true "}, got)
		require.Empty(t, call[pb.GetResponse](t, conn, "Get", &pb.GetRequest{}).Values)
		require.Empty(t, call[pb.ExistsResponse](t, conn, "Exists", &pb.ExistsRequest{}).Exists)

		absent := call[pb.PutIfAbsentResponse](t, conn, "PutIfAbsent", &pb.PutIfAbsentRequest{Entries: entries(600_000, "a", "b", "b", "c")})
		require.Equal(t, []bool{false, true, false, true}, absent.Created)
		client.Expect(":-1", "PTTL", "a")
		require.Positive(t, client.Int("PTTL", "b"))

		require.EqualValues(t, 2, call[pb.DeleteResponse](t, conn, "Delete", &pb.DeleteRequest{Keys: keys("a", "b", "none")}).Deleted)
		require.Equal(t, []bool{false, true}, call[pb.ExistsResponse](t, conn, "Exists", &pb.ExistsRequest{Keys: keys("a", "c")}).Exists)
		call[pb.PutResponse](t, conn, "Put", &pb.PutRequest{Db: 1, Entries: entries(0, "c")})

		node := call[pb.NodeInfoResponse](t, conn, "NodeInfo", &pb.NodeInfoRequest{})
		require.Equal(t, []any{"master", int64(shards), int64(4), client.Info()["run_id"]}, []any{node.Role, node.Shards, node.Keys, node.RunId})
	})
}

func TestEachKeyIsNewToExactlyOneOfManyCallers(t *testing.T) {
	conn := start(t, 5).grpc()
	var names []string
	for i := range 2000 {
		names = append(names, fmt.Sprint("event:", i))
	}
	var callers sync.WaitGroup
	created := make([]atomic.Int32, len(names))
	for range 8 {
		callers.Go(func() {
			var response pb.PutIfAbsentResponse
			assert.NoError(t, conn.Invoke(t.Context(), pb.StorePutIfAbsentProcedure, &pb.PutIfAbsentRequest{Entries: entries(600_000, names...)}, &response))
			for i, isNew := range response.Created {
				if isNew {
					created[i].Add(1)
				}
			}
		})
	}
	callers.Wait()
	for i := range created {
		require.EqualValues(t, 1, created[i].Load(), names[i])
	}
}

func TestBadCallsHaveTheirCodesAndWriteNothing(t *testing.T) {
	s := start(t, 2, "--http-max-body", "4kb")
	conn := s.grpc()
	put := func(request *pb.PutRequest, options ...grpc.CallOption) codes.Code {
		return status.Code(conn.Invoke(t.Context(), pb.StorePutProcedure, request, new(pb.PutResponse), options...))
	}
	large := &pb.PutRequest{Entries: []*pb.Entry{{Value: make([]byte, 100_000)}}}
	require.Equal(t, codes.InvalidArgument, put(&pb.PutRequest{Entries: append(entries(0, "a"), entries(-1, "b")...)}))
	require.Equal(t, codes.InvalidArgument, put(&pb.PutRequest{Db: 16, Entries: entries(0, "a", "b")}))
	require.Equal(t, codes.ResourceExhausted, put(large))
	require.Equal(t, codes.ResourceExhausted, put(large, grpc.UseCompressor(gzip.Name)))
	require.Equal(t, codes.Unimplemented, status.Code(conn.Invoke(t.Context(), "/darter.v1.Store/Nothing", large, large)))
	s.Dial(t).Expect(":0", "DBSIZE")
}

func reflect(ctx context.Context, conn *grpc.ClientConn, request *reflection.ServerReflectionRequest) (*reflection.ServerReflectionResponse, error) {
	stream, err := reflection.NewServerReflectionClient(conn).ServerReflectionInfo(ctx)
	if err != nil {
		return nil, err
	}
	_ = stream.Send(request) // Recv gives the cause of any failure
	return stream.Recv()
}

func TestReflectionDescribesTheService(t *testing.T) {
	conn := start(t, 1).grpc()
	list, err := reflect(t.Context(), conn, &reflection.ServerReflectionRequest{MessageRequest: new(reflection.ServerReflectionRequest_ListServices)})
	require.NoError(t, err)
	name := list.GetListServicesResponse().GetService()[0].Name
	require.Equal(t, "darter.v1.Store", name)

	found, err := reflect(t.Context(), conn, &reflection.ServerReflectionRequest{
		MessageRequest: &reflection.ServerReflectionRequest_FileContainingSymbol{FileContainingSymbol: name}})
	require.NoError(t, err)
	var file descriptorpb.FileDescriptorProto
	require.NoError(t, proto.Unmarshal(found.GetFileDescriptorResponse().GetFileDescriptorProto()[0], &file))
	require.Len(t, file.Service[0].Method, 8)
}

func TestConnectTakesJSON(t *testing.T) {
	s := start(t, 1)
	s.expect(200, `[true]`, "POST /darter.v1.Store/PutIfAbsent", `{"entries": [{"key": "aw==", "value": "dg=="}]}`, asJSON)
	s.Dial(t).Expect(`$"v"`, "GET", "k")
}

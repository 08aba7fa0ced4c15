package rpc

import (
	"context"

	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

const maxBatchKeys = 100_000

// store implements darterv1.StoreHandler.
type store struct{ cluster gateway.Cluster }

func checkBatch(keys int) error {
	if keys > maxBatchKeys {
		return gateway.Invalid("a batch may have %d keys, not %d", maxBatchKeys, keys)
	}
	return nil
}

// onKeys runs a command whose arguments are keys. With none, there is nothing to run.
func onKeys(ctx context.Context, db uint32, name string, keys [][]byte) (gateway.Reply, error) {
	if err := checkBatch(len(keys)); err != nil || len(keys) == 0 {
		return gateway.Reply{}, err
	}
	return gateway.SessionOf(ctx).Do(ctx, int(db), append(gateway.Words(name), keys...))
}

func (store) Get(ctx context.Context, request *darterv1.GetRequest) (*darterv1.GetResponse, error) {
	reply, err := onKeys(ctx, request.Db, "MGET", request.Keys)
	response := new(darterv1.GetResponse)
	for _, value := range reply.Elems {
		response.Values = append(response.Values, &darterv1.Value{Found: value.Kind == gateway.Bulk, Value: value.Text})
	}
	return response, err
}

func (store) Delete(ctx context.Context, request *darterv1.DeleteRequest) (*darterv1.DeleteResponse, error) {
	reply, err := onKeys(ctx, request.Db, "DEL", request.Keys)
	return &darterv1.DeleteResponse{Deleted: reply.Int}, err
}

func (store) Exists(ctx context.Context, request *darterv1.ExistsRequest) (*darterv1.ExistsResponse, error) {
	if err := checkBatch(len(request.Keys)); err != nil {
		return nil, err
	}
	var commands []gateway.Command
	for _, key := range request.Keys {
		commands = append(commands, append(gateway.Words("EXISTS"), key))
	}
	replies, err := gateway.SessionOf(ctx).Pipeline(ctx, int(request.Db), commands...)
	if err != nil {
		return nil, err
	}
	response := new(darterv1.ExistsResponse)
	for _, reply := range replies {
		response.Exists = append(response.Exists, reply.Int == 1)
	}
	return response, gateway.FirstError(replies)
}

func setAll(ctx context.Context, db uint32, entries []*darterv1.Entry, options ...string) ([]gateway.Reply, error) {
	if err := checkBatch(len(entries)); err != nil || len(entries) == 0 {
		return nil, err
	}
	commands := make([]gateway.Command, len(entries))
	for i, entry := range entries {
		set, err := gateway.Set(entry.Key, entry.Value, entry.TtlMs)
		if err != nil {
			return nil, err
		}
		commands[i] = append(set, gateway.Words(options...)...)
	}
	return gateway.SessionOf(ctx).Atomically(ctx, int(db), commands...)
}

func (store) Put(ctx context.Context, request *darterv1.PutRequest) (*darterv1.PutResponse, error) {
	_, err := setAll(ctx, request.Db, request.Entries)
	return new(darterv1.PutResponse), err
}

func (store) PutIfAbsent(ctx context.Context, request *darterv1.PutIfAbsentRequest) (*darterv1.PutIfAbsentResponse, error) {
	replies, err := setAll(ctx, request.Db, request.Entries, "NX")
	response := new(darterv1.PutIfAbsentResponse)
	for _, reply := range replies {
		response.Created = append(response.Created, reply.Kind == gateway.Status)
	}
	return response, err
}

package rpc

import (
	"context"
	"errors"
	"net/http"

	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/netio/httpapi/gateway"
	"github.com/darterdb/darter/netio/httpapi/monitor"
	"github.com/darterdb/darter/netio/httpapi/rpc/darterv1"
)

func (store) NodeInfo(ctx context.Context, _ *darterv1.NodeInfoRequest) (*darterv1.NodeInfoResponse, error) {
	reply, err := gateway.SessionOf(ctx).Do(ctx, 0, gateway.Words("INFO"))
	if err != nil {
		return nil, err
	}
	info := monitor.ParseInfo(reply.Text)
	number := func(name string) int64 { return int64(info.Number(name)) }
	response := &darterv1.NodeInfoResponse{
		Version: info["darter_version"], RunId: info["run_id"], Role: info["role"],
		Shards: number("shards"), UptimeSeconds: number("uptime_in_seconds"),
		MemoryUsedBytes: number("used_memory"), MemoryLimitBytes: number("maxmemory"),
		ConnectedClients: number("connected_clients"), ConnectedReplicas: number("connected_slaves"),
		OpsPerSecond: number("instantaneous_ops_per_sec"), Loading: number("loading") == 1,
	}
	for _, db := range info.Numbered("db") {
		response.Keys += int64(db.Number("keys"))
	}
	return response, nil
}

func (store) CreateSnapshot(ctx context.Context, _ *darterv1.CreateSnapshotRequest) (*darterv1.CreateSnapshotResponse, error) {
	replies, err := gateway.SessionOf(ctx).Pipeline(ctx, 0, gateway.Words("SAVE"), gateway.Words("LASTSAVE"))
	if err != nil {
		return nil, err
	}
	if failure, ok := errors.AsType[*gateway.Error](replies[0].Err()); ok {
		if failure.Status == http.StatusBadRequest {
			failure.Status = http.StatusServiceUnavailable // the call has no argument to blame
		}
		return nil, failure
	}
	return &darterv1.CreateSnapshotResponse{SavedAtUnixSeconds: replies[1].Int}, nil
}

func (s store) GetMap(ctx context.Context, _ *darterv1.GetMapRequest) (*darterv1.GetMapResponse, error) {
	if err := gateway.SessionOf(ctx).MayRun(gateway.Words("CLUSTER", "SLOTS")); err != nil {
		return nil, err
	}
	response := new(darterv1.GetMapResponse)
	response.Epoch = s.cluster.Owners(func(id, host string, port, httpPort int, slots *slot.Set) {
		owner := &darterv1.Owner{Id: id, Host: host, Port: uint32(port), HttpPort: uint32(httpPort)}
		for _, r := range slots.Ranges() {
			owner.Slots = append(owner.Slots, &darterv1.SlotRange{First: uint32(r.First), Last: uint32(r.Last)})
		}
		response.Owners = append(response.Owners, owner)
	})
	return response, nil
}

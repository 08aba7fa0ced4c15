package admin

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"connectrpc.com/connect"
	"golang.org/x/sync/errgroup"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine/slot"
)

func requirePrimaries(m *layout.Map) error {
	for i := range m.Groups {
		if g := &m.Groups[i]; g.Primary == "" {
			return refuse("group %d has no primary", g.ID)
		}
	}
	return nil
}

func (s *service) Snapshot(ctx context.Context, request *pb.SnapshotRequest, out *connect.ServerStream[pb.SnapshotResponse]) error {
	return s.hold(ctx, "snapshot", func(m *layout.Map) error {
		if err := requirePrimaries(m); err != nil {
			return err
		}
		if err := s.saveAll(ctx, m, out); err != nil || !request.Download {
			return err
		}
		for i := range m.Groups {
			g := &m.Groups[i]
			if err := s.backups.Fetch(ctx, g.Primary, chunkWriter{out, int32(len(m.Groups)), int32(g.ID)}); err != nil {
				return fmt.Errorf("group %d: %w", g.ID, err)
			}
		}
		return nil
	})
}

func (s *service) saveAll(ctx context.Context, m *layout.Map, out *connect.ServerStream[pb.SnapshotResponse]) error {
	groups := int32(len(m.Groups))
	if err := out.Send(&pb.SnapshotResponse{Groups: groups}); err != nil {
		return err
	}
	var sending sync.Mutex
	jobs, ctx := errgroup.WithContext(ctx)
	for i := range m.Groups {
		g := &m.Groups[i]
		jobs.Go(func() error {
			saved, err := s.backups.Save(ctx, m, g)
			if err != nil {
				return fmt.Errorf("group %d: %w", g.ID, err)
			}
			news := &pb.GroupSnapshot{Group: int32(g.ID), Node: address(m, g.Primary), Path: saved.Path, Keys: saved.Keys, Bytes: saved.Bytes}
			for _, id := range saved.Copies {
				news.Copies = append(news.Copies, address(m, id))
			}
			sending.Lock()
			defer sending.Unlock()
			return out.Send(&pb.SnapshotResponse{Groups: groups, News: &pb.SnapshotResponse_Saved{Saved: news}})
		})
	}
	return jobs.Wait()
}

func address(m *layout.Map, id string) string {
	if n := m.Node(id); n != nil {
		return n.Address()
	}
	return id
}

type chunkWriter struct {
	out           *connect.ServerStream[pb.SnapshotResponse]
	groups, group int32
}

func (w chunkWriter) Write(data []byte) (int, error) {
	chunk := &pb.SnapshotChunk{Group: w.group, Data: data}
	return len(data), w.out.Send(&pb.SnapshotResponse{Groups: w.groups, News: &pb.SnapshotResponse_Chunk{Chunk: chunk}})
}

func (s *service) Restore(ctx context.Context, in *connect.ClientStream[pb.RestoreRequest]) (*pb.RestoreResponse, error) {
	if !in.Receive() {
		return nil, cmp.Or(in.Err(), refuse("no snapshot was sent"))
	}
	replace, response := in.Msg().Replace, new(pb.RestoreResponse)
	files := bufio.NewReaderSize(&chunkReader{in, in.Msg().Data}, 256<<10)
	return response, s.hold(ctx, "restore", func(m *layout.Map) error {
		err := requirePrimaries(m)
		if err == nil && !replace {
			err = s.requireEmpty(ctx, m)
		}
		for err == nil {
			if _, err = files.Peek(1); errors.Is(err, io.EOF) {
				return nil
			}
			keys, failed := s.backups.Load(ctx, files, backup.LoadOptions{Epoch: m.Epoch, Slots: slot.All(), Replace: true})
			response.Keys += keys
			if failed != nil {
				err = fmt.Errorf("after %d keys: %w", response.Keys, failed)
			}
		}
		return err
	})
}

func (s *service) requireEmpty(ctx context.Context, m *layout.Map) error {
	for i := range m.Groups {
		g := &m.Groups[i]
		if keys, err := s.backups.CountKeys(ctx, g.Primary); err != nil {
			return fmt.Errorf("group %d: %w", g.ID, err)
		} else if keys > 0 {
			return refuse("the cluster has keys; --replace keeps them, and overwrites those that the snapshot has too")
		}
	}
	return nil
}

type chunkReader struct {
	in   *connect.ClientStream[pb.RestoreRequest]
	rest []byte
}

func (r *chunkReader) Read(p []byte) (int, error) {
	for len(r.rest) == 0 {
		if !r.in.Receive() {
			if err := r.in.Err(); err != nil {
				// The error may wrap io.EOF, and must not be mistaken for the end of the last file.
				return 0, errors.New("the upload broke off: " + err.Error())
			}
			return 0, io.EOF
		}
		r.rest = r.in.Msg().Data
	}
	n := copy(p, r.rest)
	r.rest = r.rest[n:]
	return n, nil
}

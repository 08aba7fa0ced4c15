// Package admin is the service by which an operator steers a cluster (adminv1/admin.proto).
// The node that is asked does the work, through Raft and the bus, so only that one needs
// an HTTP port. Package cli is the service's client.
package admin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"sync"
	"time"

	"connectrpc.com/connect"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/darterdb/darter/cluster"
	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/cluster/verify"
)

const (
	maxMessageBytes = 1<<20 + 1<<10
	// orderTimeouts is how many node timeouts the cluster gets to commit or carry out an order.
	orderTimeouts = 4
)

type service struct {
	node     *cluster.Node
	backups  *backup.Keeper
	verifier *verify.Verifier
	// holding is locked while the map may contain a Hold that this process placed.
	holding sync.Mutex
}

// Descriptor describes the service.
func Descriptor() protoreflect.ServiceDescriptor {
	return pb.File_adminv1_admin_proto.Services().ByName("Admin")
}

// Handler serves it. Whoever mounts it checks the caller's login.
func Handler(node *cluster.Node, backups *backup.Keeper, verifier *verify.Verifier) http.Handler {
	memoryCall.Serve(node.Bus, func(context.Context, struct{}) (layout.Memory, error) { return node.Memory(), nil })
	_, handler := pb.NewAdminHandler(&service{node: node, backups: backups, verifier: verifier},
		connect.WithReadMaxBytes(maxMessageBytes), connect.WithCompressMinBytes(math.MaxInt))
	return handler
}

func refuse(format string, args ...any) error {
	return connect.NewError(connect.CodeFailedPrecondition, fmt.Errorf(format, args...))
}

// failure is for an error that the request is not to blame for.
func failure(err error) error {
	if _, coded := errors.AsType[*connect.Error](err); coded || err == nil {
		return err
	}
	return connect.NewError(connect.CodeUnavailable, err)
}

func (s *service) current() (*layout.Map, error) {
	if !s.node.Enabled() {
		return nil, refuse("this server is not in a cluster; start it with --cluster-enabled yes, or --cluster-join")
	}
	if m := s.node.Map(); m != nil && m.Node(s.node.ID) != nil {
		return m, nil
	}
	return nil, failure(errors.New("this node has yet to join its cluster, or was forgotten by it"))
}

// order commits a change to the map. An error of the change is a refusal.
func (s *service) order(ctx context.Context, change func(next *layout.Map) error) (*layout.Map, error) {
	m, err := s.current()
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, orderTimeouts*m.Policy.Timeout)
	defer cancel()
	m, err = s.node.Update(ctx, func(next *layout.Map) error {
		if err := change(next); err != nil {
			return refuse("%w", err)
		}
		return nil
	})
	return m, failure(err)
}

// hold runs a task while no slot moves, with the map as it is once the moves under way have ended.
func (s *service) hold(ctx context.Context, purpose string, task func(*layout.Map) error) error {
	m, err := s.current()
	if err != nil {
		return err
	}
	if !s.holding.TryLock() {
		return refuse("the cluster is busy with a snapshot, a restore or a recovery")
	}
	defer s.release(m.Policy.Timeout)
	_, err = s.order(ctx, func(next *layout.Map) error {
		if next.Hold != nil && !s.holds(next) {
			return errors.New("the cluster is busy with a " + next.Hold.Purpose)
		}
		next.Hold = &layout.Hold{Purpose: purpose, Node: s.node.ID, Boot: s.node.Boot}
		return nil
	})
	if err == nil {
		m, err = s.node.Await(ctx, func(m *layout.Map) bool { return len(m.Moves) == 0 || !s.holds(m) })
	}
	if err == nil && !s.holds(m) {
		err = errors.New("this node lost touch with the cluster")
	}
	if err == nil {
		err = task(m)
	}
	return failure(err)
}

func (s *service) holds(m *layout.Map) bool {
	return m.Hold != nil && m.Hold.Node == s.node.ID && m.Hold.Boot == s.node.Boot
}

// release keeps trying after it has returned, or the hold would last as long as the process.
// It commits a map even if it sees no hold, since one that timed out may yet get through.
func (s *service) release(timeout time.Duration) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		defer s.holding.Unlock()
		_, _ = s.node.Update(context.Background(), func(next *layout.Map) error { // only a context's end fails it
			if s.holds(next) {
				next.Hold = nil
			}
			return nil
		})
	}()
	select {
	case <-done:
	case <-time.After(timeout):
	}
}

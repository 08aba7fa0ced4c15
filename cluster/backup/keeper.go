package backup

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"sync"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/cluster"
	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/pace"
	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/snapshot"
)

const (
	saveCall  bus.Method[uint64, *Saved]  = "/backup/save"
	countCall bus.Method[struct{}, int64] = "/backup/count"
	fetchPath                             = "/backup/fetch"

	maxCopies = 16
)

// Saved describes a primary's snapshot.
type Saved struct {
	Origin      *Origin
	Path        string
	Keys, Bytes int64
	// Copies are the nodes that have one.
	Copies []string
}

// Keeper is a node's part in backups.
type Keeper struct {
	node   *cluster.Node
	data   *persist.Store
	dir    func() string
	copies *config.Int

	latest atomic.Pointer[Saved] // nil unless this process saved its last snapshot as a primary
	news   chan struct{}
	start  sync.Once

	shipping  sync.Mutex
	shipped   atomic.Pointer[Saved]
	receiving sync.Mutex
}

// New adds the setting, and the calls between nodes. Dir returns the node's folder.
func New(e *engine.Engine, data *persist.Store, node *cluster.Node, dir func() string) *Keeper {
	k := &Keeper{node: node, data: data, dir: dir, news: make(chan struct{}, 1)}
	k.copies = e.Config.Int(config.Spec{Name: "cluster-snapshot-copies", Default: "0",
		Help: "How many nodes outside a primary's group keep a copy of its last snapshot, for `darter cluster recover`."}, 0, maxCopies)
	k.copies.OnCommit(k.wake)

	data.Replication.AtCut, data.Saved = k.mark, k.noteSaved
	e.AddInfo("Cluster", func(_ *engine.Exclusive, info *engine.Info) {
		if node.Enabled() {
			info.Add("cluster_snapshot_copies", len(k.holders(k.latest.Load())))
		}
	})

	saveCall.Serve(node.Bus, k.answerSave)
	countCall.Serve(node.Bus, func(context.Context, struct{}) (int64, error) { return countKeys(e), nil })
	listCall.Serve(node.Bus, k.answerList)
	loadCall.Serve(node.Bus, k.answerLoad)
	node.Bus.Route(fetchPath, k.answerFetch)
	node.Bus.Route(copyPath, k.answerCopy)
	return k
}

// mark runs at a snapshot's cut. The map that the node has acted on may be about to give
// way, but until it has, no key of its slots is purged.
func (k *Keeper) mark(*engine.Exclusive) [][2]string {
	m := k.node.Acted()
	if m == nil {
		return nil
	}
	g := m.GroupOf(k.node.ID)
	if g == nil || g.Primary != k.node.ID || g.Boot != k.node.Boot {
		return nil
	}
	text, _ := json.Marshal(&Origin{m.Cluster, g.ID, m.Epoch, time.Now(), g.Slots}) // none of these can fail
	return [][2]string{{originField, string(text)}}
}

func (k *Keeper) noteSaved(path string, summary snapshot.Summary) {
	if origin, err := originOf(summary); err != nil || origin.Group == 0 {
		k.latest.Store(nil)
	} else {
		k.latest.Store(&Saved{Origin: origin, Path: path, Keys: summary.Keys, Bytes: summary.Bytes})
		k.start.Do(func() { go k.keepShipping() })
		k.wake()
	}
}

// Save has a group's primary save a snapshot and ship its copies.
func (k *Keeper) Save(ctx context.Context, m *layout.Map, g *layout.Group) (*Saved, error) {
	ctx, cancel := k.whileUp(ctx, g.Primary)
	defer cancel()
	saved, err := saveCall.Call(ctx, k.node.Bus, g.Primary, m.Epoch)
	if err == nil && saved.Origin.Slots != g.Slots {
		err = errors.New("its slots changed meanwhile")
	}
	return saved, err
}

func (k *Keeper) answerSave(ctx context.Context, epoch uint64) (*Saved, error) {
	for m := k.node.Acted(); m == nil || m.Epoch < epoch; m = k.node.Acted() {
		if err := pace.Sleep(ctx, 5*time.Millisecond); err != nil {
			return nil, err
		}
	}
	if err := k.data.Save(ctx); err != nil {
		return nil, err
	}
	latest := k.latest.Load()
	if latest == nil {
		return nil, errors.New("the node is no longer its group's primary")
	}
	saved := *latest
	saved.Copies, _ = k.ship(ctx, latest)
	return &saved, nil
}

// Fetch writes out the last snapshot that a primary saved.
func (k *Keeper) Fetch(ctx context.Context, node string, to io.Writer) error {
	ctx, cancel := k.whileUp(ctx, node)
	defer cancel()
	body, err := k.node.Bus.Post(ctx, node, fetchPath, nil)
	if err != nil {
		return err
	}
	defer body.Close()
	_, err = io.CopyBuffer(to, body, make([]byte, bufferBytes))
	return err
}

func (k *Keeper) answerFetch(w http.ResponseWriter, r *http.Request) {
	latest := k.latest.Load()
	if latest == nil {
		http.Error(w, "the node has saved no snapshot as a primary", http.StatusConflict)
		return
	}
	file, err := os.Open(latest.Path)
	if err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
		return
	}
	defer file.Close()
	http.ServeContent(w, r, "", time.Time{}, file)
}

// CountKeys asks a node how many keys it has now.
func (k *Keeper) CountKeys(ctx context.Context, node string) (int64, error) {
	ctx, cancel := k.whileUp(ctx, node)
	defer cancel()
	return countCall.Call(ctx, k.node.Bus, node, struct{}{})
}

func countKeys(e *engine.Engine) (total int64) {
	e.Barrier(func(c *engine.Exclusive) {
		for _, s := range c.Shards() {
			keys, _ := s.Len(0)
			total += int64(keys)
		}
	})
	return total
}

// whileUp returns a context that ends when a node is down, for a call that may take any time.
func (k *Keeper) whileUp(ctx context.Context, id string) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancelCause(ctx)
	go func() {
		_, _ = k.node.Await(ctx, func(m *layout.Map) bool { return m.Node(id) == nil || m.Node(id).Down })
		cancel(errors.New("the node is down"))
	}()
	return ctx, func() { cancel(nil) }
}

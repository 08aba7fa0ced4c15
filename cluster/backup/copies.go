package backup

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/persist/vfs"
)

const (
	listCall bus.Method[struct{}, []*Origin] = "/backup/list"
	loadCall bus.Method[*loadRequest, int64] = "/backup/load"
	copyPath                                 = "/backup/copy"

	// FilePattern matches the names that FileName gives.
	FilePattern = "group-*.rdb"
	// stallTimeout is how long a sender may keep the others waiting without sending.
	stallTimeout = 30 * time.Second
)

// FileName names the snapshot of a group.
func FileName(group int) string { return fmt.Sprintf("group-%d.rdb", group) }

func (k *Keeper) folder() string { return filepath.Join(k.dir(), "cluster", "copies") }

func (k *Keeper) answerCopy(w http.ResponseWriter, r *http.Request) {
	k.receiving.Lock()
	defer k.receiving.Unlock()
	if err := k.receive(&patientReader{r.Body, http.NewResponseController(w)}); err != nil {
		http.Error(w, err.Error(), http.StatusConflict)
	}
}

type patientReader struct {
	body io.Reader
	conn *http.ResponseController
}

func (r *patientReader) Read(p []byte) (int, error) {
	if err := r.conn.SetReadDeadline(time.Now().Add(stallTimeout)); err != nil {
		return 0, err
	}
	return r.body.Read(p)
}

// receive replaces a group's copy only with one that is whole, on disk, and no older.
func (k *Keeper) receive(in io.Reader) error {
	disk, folder := vfs.OS{}, k.folder()
	if err := disk.Mkdir(folder); err != nil {
		return err
	}
	temp := filepath.Join(folder, "temp.rdb")
	defer os.Remove(temp)
	var origin *Origin
	err := vfs.WriteFile(disk, temp, func(file io.Writer) (err error) {
		origin, err = Check(io.TeeReader(in, file))
		return err
	})
	if err != nil {
		return err
	}
	m := k.node.Map()
	if m == nil || origin.Cluster != m.Cluster {
		return errors.New("the snapshot is not from this node's cluster")
	}
	for path, held := range k.held() {
		switch {
		case held.Group == origin.Group && held.Cluster == m.Cluster && held.Epoch > origin.Epoch:
			return errors.New("the node has a later copy")
		// A recovery is a hold, and reads the copies of the groups that it has just removed.
		case m.Group(held.Group) == nil && held.Epoch <= m.Epoch && m.Hold == nil:
			err = errors.Join(err, disk.Remove(path))
		}
	}
	return errors.Join(err, disk.Rename(temp, filepath.Join(folder, FileName(origin.Group))), disk.SyncDir(folder))
}

// held returns the copies on this node's disk, by their paths.
func (k *Keeper) held() map[string]*Origin {
	origins := map[string]*Origin{}
	entries, _ := os.ReadDir(k.folder()) // there is none until the first copy
	for _, entry := range entries {
		if matches, _ := filepath.Match(FilePattern, entry.Name()); !matches {
			continue
		}
		path := filepath.Join(k.folder(), entry.Name())
		file, err := os.Open(path)
		if err == nil {
			origins[path], err = peekOrigin(file)
			file.Close()
		}
		if err != nil {
			delete(origins, path)
			slog.Warn("cannot read a peer's snapshot", "path", path, "cause", err)
		}
	}
	return origins
}

// List returns the copies that a node keeps.
func (k *Keeper) List(ctx context.Context, node string) ([]*Origin, error) {
	return listCall.Call(ctx, k.node.Bus, node, struct{}{})
}

func (k *Keeper) answerList(context.Context, struct{}) (origins []*Origin, _ error) {
	for _, origin := range k.held() {
		origins = append(origins, origin)
	}
	return origins, nil
}

type loadRequest struct {
	Group int
	Epoch uint64
	Slots slot.Set
}

// LoadCopy has a node write the keys of some slots, from its copy of a group's snapshot,
// to their owners as of an epoch. Keys that exist stay as they are. It returns how many it wrote.
func (k *Keeper) LoadCopy(ctx context.Context, node string, group int, epoch uint64, slots slot.Set) (int64, error) {
	ctx, cancel := k.whileUp(ctx, node)
	defer cancel()
	return loadCall.Call(ctx, k.node.Bus, node, &loadRequest{group, epoch, slots})
}

func (k *Keeper) answerLoad(ctx context.Context, request *loadRequest) (int64, error) {
	file, err := os.Open(filepath.Join(k.folder(), FileName(request.Group)))
	if err != nil {
		return 0, err
	}
	defer file.Close()
	if _, err := Check(file); err != nil {
		return 0, err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return 0, err
	}
	return k.Load(ctx, bufio.NewReaderSize(file, bufferBytes), LoadOptions{Epoch: request.Epoch, Slots: request.Slots})
}

package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/persist/vfs"
)

func (o *operator) snapshotCommand() *cobra.Command {
	return &cobra.Command{
		Use: "snapshot [DIR]", Short: "Have every primary save a snapshot, and gather the files in a new folder if one is named.", Args: cobra.MaximumNArgs(1),
		RunE: o.connected(func(ctx context.Context, args []string) error {
			summary, err := o.snapshot(ctx, strings.Join(args, ""))
			if err != nil {
				return err
			}
			return o.result(summary)
		}),
	}
}

// snapshot downloads the files unless folder is "". The folder appears only when it is whole.
func (o *operator) snapshot(ctx context.Context, folder string) (*pb.SnapshotSummary, error) {
	var files download
	if folder != "" {
		folder = filepath.Clean(folder)
		if _, err := os.Lstat(folder); err == nil {
			return nil, fmt.Errorf("%s exists; a snapshot goes into a new folder", folder)
		}
		var err error
		files.folder, err = os.MkdirTemp(filepath.Dir(folder), filepath.Base(folder)+".partial-")
		if err != nil {
			return nil, err
		}
		defer os.RemoveAll(files.folder)
	}
	summary, err := o.receiveSnapshot(ctx, &files)
	if err = cmp.Or(err, files.closeFile()); err == nil && folder != "" {
		if _, err = o.checkFiles(ctx, []string{files.folder}); err == nil {
			disk := vfs.OS{}
			err = errors.Join(disk.SyncDir(files.folder), disk.Rename(files.folder, folder), disk.SyncDir(filepath.Dir(folder)))
		}
	}
	if err != nil {
		return nil, err
	}
	slices.SortFunc(summary.Groups, func(a, b *pb.GroupSnapshot) int { return int(a.Group - b.Group) })
	for _, g := range summary.Groups {
		o.say("Group %d saved %d keys to %s on %s, with %d copies on peers.", g.Group, g.Keys, g.Path, g.Node, len(g.Copies))
	}
	summary.Folder = folder
	if folder != "" {
		o.say("The snapshot is in %s.", folder)
	}
	return summary, nil
}

func (o *operator) receiveSnapshot(ctx context.Context, files *download) (*pb.SnapshotSummary, error) {
	bar := o.progress()
	defer bar.clear()
	bar.show("waiting for the moves under way", 0, 1)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := o.admin.Snapshot(ctx, &pb.SnapshotRequest{Download: files.folder != ""})
	if err != nil {
		return nil, err
	}
	summary := new(pb.SnapshotSummary)
	for received, total := int64(0), int64(0); stream.Receive(); {
		if saved := stream.Msg().GetSaved(); saved != nil {
			summary.Groups = append(summary.Groups, saved)
			total += saved.Bytes
		}
		if chunk := stream.Msg().GetChunk(); chunk == nil {
			bar.show("saving", int64(len(summary.Groups)), int64(stream.Msg().Groups))
		} else if err := files.write(chunk); err != nil {
			return nil, err
		} else {
			received += int64(len(chunk.Data))
			bar.show("downloading", received, total)
		}
	}
	return summary, stream.Err()
}

// download writes chunks to the files of their groups.
type download struct {
	folder string
	group  int32
	file   *os.File
}

func (d *download) write(chunk *pb.SnapshotChunk) (err error) {
	if d.file == nil || chunk.Group != d.group {
		if err := d.closeFile(); err != nil {
			return err
		}
		d.group = chunk.Group
		d.file, err = os.Create(filepath.Join(d.folder, backup.FileName(int(d.group))))
		if err != nil {
			return err
		}
	}
	_, err = d.file.Write(chunk.Data)
	return err
}

func (d *download) closeFile() error {
	file := d.file
	d.file = nil
	if file == nil {
		return nil
	}
	return errors.Join(file.Sync(), file.Close())
}

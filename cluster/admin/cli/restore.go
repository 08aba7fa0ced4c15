package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/backup"
	"github.com/darterdb/darter/engine/slot"
)

const chunkBytes = 256 << 10

func (o *operator) restoreCommand() *cobra.Command {
	var replace bool
	cmd := &cobra.Command{
		Use: "restore DIR | FILE...", Short: "Load a snapshot's folder, or any RDB files, into a cluster of any size.", Args: cobra.MinimumNArgs(1),
		RunE: o.connected(func(ctx context.Context, args []string) error {
			files, err := o.checkFiles(ctx, args)
			if err != nil {
				return err
			}
			response, err := o.upload(ctx, files, replace)
			if err != nil {
				return err
			}
			o.say("Restored %d keys.", response.Keys)
			return o.result(response)
		}),
	}
	cmd.Flags().BoolVar(&replace, "replace", false, "go ahead although the cluster has keys, and overwrite those of the same name")
	return cmd
}

// checkFiles verifies files and folders of them, and returns all the files. Those of a
// folder must have each slot once.
func (o *operator) checkFiles(ctx context.Context, paths []string) (files []string, _ error) {
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		members := []string{path}
		if info.IsDir() {
			members, _ = fs.Glob(os.DirFS(path), backup.FilePattern) // the pattern is well formed
			for i, name := range members {
				members[i] = filepath.Join(path, name)
			}
		}
		var slots slot.Set
		counted := 0
		err = o.readFiles(ctx, "checking", members, func(file io.Reader) error {
			origin, err := backup.Check(file)
			if err == nil {
				slots.AddAll(&origin.Slots)
				counted += origin.Slots.Len()
			}
			return err
		})
		switch {
		case err != nil:
			return nil, err
		case info.IsDir() && slots.Len() < slot.Count:
			return nil, fmt.Errorf("%s is not a whole snapshot: no %s has %d of the slots; to load a part, name its files", path, backup.FilePattern, slot.Count-slots.Len())
		case counted > slot.Count:
			return nil, fmt.Errorf("%s mixes snapshots: some slots are in several files", path)
		}
		files = append(files, members...)
	}
	return files, nil
}

// readFiles gives a function each file in turn, under one progress bar.
func (o *operator) readFiles(ctx context.Context, what string, paths []string, read func(io.Reader) error) error {
	meter := &meter{ctx: ctx, bar: o.progress(), what: what}
	defer meter.bar.clear()
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			meter.total += info.Size()
		}
	}
	for _, path := range paths {
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		meter.file = file
		if err := errors.Join(read(meter), file.Close()); err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	return nil
}

type meter struct {
	ctx         context.Context
	file        io.Reader
	bar         progress
	what        string
	done, total int64
}

func (m *meter) Read(p []byte) (int, error) {
	if err := m.ctx.Err(); err != nil {
		return 0, err
	}
	n, err := m.file.Read(p)
	m.done += int64(n)
	m.bar.show(m.what, m.done, m.total)
	return n, err
}

func (o *operator) upload(ctx context.Context, files []string, replace bool) (*pb.RestoreResponse, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := o.admin.Restore(ctx)
	if err != nil {
		return nil, err
	}
	buffer := make([]byte, chunkBytes)
	err = o.readFiles(ctx, "restoring", files, func(file io.Reader) error {
		for {
			n, err := file.Read(buffer)
			if errors.Is(err, io.EOF) {
				return nil
			} else if err == nil {
				err = stream.Send(&pb.RestoreRequest{Replace: replace, Data: buffer[:n]})
			}
			if err != nil {
				return err
			}
		}
	})
	// A send gives EOF when the node has answered, and the answer says why.
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	return stream.CloseAndReceive()
}

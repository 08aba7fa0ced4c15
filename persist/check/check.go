// Package check verifies and repairs a data set's files, with no server.
package check

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	_ "github.com/darterdb/darter/engine/commands" // registers the value types
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/persist/aof"
	"github.com/darterdb/darter/persist/vfs"
)

// Command returns `darter check`.
func Command() *cobra.Command {
	var repair bool
	cmd := &cobra.Command{
		Use:   "check PATH",
		Short: "Verify a snapshot or an AOF, and summarise it.",
		Long: "Verify a snapshot or an AOF, and summarise it. PATH is a snapshot, a single-file AOF, a manifest,\n" +
			"or a folder that holds some. The exit status is 1 if anything is damaged.",
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return checker{cmd.OutOrStdout(), repair}.checkPath(filepath.Clean(args[0]))
		},
	}
	cmd.Flags().BoolVar(&repair, "repair", false, "cut a damaged AOF where the damage starts, and keep a copy of the original")
	return cmd
}

const clusterAdvice = "These are the files of a node of a cluster. After a repair they claim only the writes that they still hold.\n" +
	"Start this node together with all the others of its group, so that the most advanced copy leads and this one is filled from it."

type checker struct {
	out    io.Writer
	repair bool
}

func (c checker) checkPath(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	targets := []string{path}
	if info.IsDir() {
		targets = find(path)
		if len(targets) == 0 {
			return fmt.Errorf("%s holds no snapshot, AOF or manifest", path)
		}
	} else if c.repair {
		// Cutting one part alone would leave a hole before the next.
		for _, manifest := range withSuffix(filepath.Dir(path), aof.ManifestSuffix) {
			if paths, _ := folderOf(manifest).Paths(); slices.Contains(paths, path) {
				targets[0] = manifest
			}
		}
	}
	for _, target := range targets {
		err = errors.Join(err, c.check(target))
	}
	return err
}

// find returns what there is to check in an AOF's folder, or in a server's.
func find(dir string) []string {
	if manifests := withSuffix(dir, aof.ManifestSuffix); len(manifests) > 0 {
		return manifests
	}
	if parts := withSuffix(dir, ".incr.aof"); len(parts) > 0 {
		// The parts of an AOF mean nothing alone, so it is their manifest that is missing.
		name := strings.TrimSuffix(parts[0], ".incr.aof")
		return []string{strings.TrimSuffix(name, filepath.Ext(name)) + aof.ManifestSuffix}
	}
	found := append(withSuffix(dir, ".rdb"), withSuffix(dir, ".aof")...)
	for _, inner := range withSuffix(dir, "") {
		found = append(found, withSuffix(inner, aof.ManifestSuffix)...)
	}
	return found
}

func withSuffix(dir, suffix string) (paths []string) {
	entries, _ := os.ReadDir(dir) // what is no folder holds nothing
	for _, entry := range entries {
		if name := entry.Name(); strings.HasSuffix(name, suffix) && !strings.HasPrefix(name, "temp-") {
			paths = append(paths, filepath.Join(dir, name))
		}
	}
	return paths
}

func folderOf(manifest string) *aof.Folder {
	return aof.NewFolder(vfs.OS{}, filepath.Dir(manifest), strings.TrimSuffix(filepath.Base(manifest), aof.ManifestSuffix))
}

func (c checker) check(target string) (err error) {
	paths := []string{target}
	var folder *aof.Folder
	if strings.HasSuffix(target, aof.ManifestSuffix) {
		folder = folderOf(target)
		if c.repair {
			lock, err := folder.Lock()
			if err != nil {
				return fmt.Errorf("cannot repair an AOF that may be in use: %w", err)
			}
			defer lock.Close()
		}
		paths, err = folder.Paths()
		if err != nil {
			return err
		} else if len(paths) == 0 {
			return fmt.Errorf("%s does not exist", target)
		}
	}
	files, err := aof.Reader{
		Snapshot: rdb.Check,
		Commands: func(int64) aof.Apply { return func([]byte, int64) error { return nil } },
	}.Read(vfs.OS{}, paths)
	damage, damaged := errors.AsType[*aof.Damage](err)
	if err != nil && !damaged {
		return err
	}
	if first := files[0]; first.Snapshot == nil && first.Rounds+first.Commands == 0 && first.End < first.Size {
		if err := requireAOF(first.Path); err != nil {
			return err
		}
	}
	for _, file := range files {
		c.describe(file)
		if file.Torn() && damage == nil {
			damage = &aof.Damage{Path: file.Path, Offset: file.End}
			fmt.Fprintf(c.out, "  a torn tail of %d bytes from offset %d, which a start drops\n", file.Size-file.End, file.End)
		}
	}
	last := files[len(files)-1]
	if last.Stamp != "" {
		fmt.Fprintf(c.out, "position in the cluster (group/epoch/offset/node): %s\n", last.Stamp)
	} else if last.Gap {
		fmt.Fprintln(c.out, "position in the cluster: none, since writes are missing between two of the files")
	}
	if last.Stamped && (damaged || damage != nil && c.repair) {
		fmt.Fprintln(c.out, clusterAdvice)
	}
	switch {
	case damage != nil && c.repair:
		return c.cut(folder, damage)
	case damaged:
		return fmt.Errorf("%w; --repair drops everything from there on, and keeps a copy", err)
	}
	fmt.Fprintf(c.out, "%s is sound\n", target)
	return nil
}

// aofStart matches a command, or one of the annotations of darter and Redis.
var aofStart = regexp.MustCompile(`^(\*\d+\r\n\$|#[A-Z]{1,2}:)`)

// requireAOF keeps a file of which nothing could be read from passing for a damaged AOF, which a repair would cut.
func requireAOF(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	head, err := io.ReadAll(io.LimitReader(file, 32))
	if err == nil && !aofStart.Match(head) {
		return fmt.Errorf("%s is neither a snapshot nor an AOF that darter knows, and is left as it is; it starts with %q", path, head)
	}
	return err
}

func (c checker) describe(file aof.File) {
	fmt.Fprintf(c.out, "%s: %d bytes\n", file.Path, file.Size)
	if s := file.Snapshot; s != nil {
		fmt.Fprintf(c.out, "  snapshot, RDB version %d: %d keys, %d with an expiry, %d function libraries\n", s.Version, s.Keys, s.Volatile, s.Functions)
		for _, note := range s.Notes {
			fmt.Fprintf(c.out, "  %s\n", note)
		}
	}
	if file.Snapshot == nil || file.Rounds+file.Commands > 0 {
		fmt.Fprintf(c.out, "  log: %d rounds with checksums, %d plain commands\n", file.Rounds, file.Commands)
	}
}

func (c checker) cut(folder *aof.Folder, damage *aof.Damage) error {
	kept, err := aof.Repair(vfs.OS{}, folder, damage.Path, damage.Offset)
	for _, path := range kept {
		fmt.Fprintf(c.out, "kept the original as %s\n", path)
	}
	if err == nil {
		fmt.Fprintf(c.out, "repaired: the log now ends at offset %d of %s\n", damage.Offset, damage.Path)
	}
	return err
}

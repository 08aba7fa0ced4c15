package importer

import (
	"context"
	"maps"
	"slices"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/rdb"
)

// readLibraries returns the code of all primaries' function libraries, by name.
// It reports false if the end has no FUNCTION LIST, or forbids it.
func (e *end) readLibraries(ctx context.Context) (libraries map[string]string, readable bool, err error) {
	libraries = map[string]string{}
	readable = true
	err = e.askEach(ctx, func(c *remote.Conn, _ *remote.Shard) error {
		list, err := c.Do("FUNCTION", "LIST", "WITHCODE")
		if isRefusal(err) {
			readable = false
			return nil
		}
		for _, library := range list.Elems {
			// Primaries differ while a new version goes round. The next reading has it from all.
			if name := library.Field("library_name").String(); libraries[name] == "" {
				libraries[name] = library.Field("library_code").String()
			}
		}
		return err
	})
	return libraries, readable, err
}

// copyFunctions gives each of the target's groups the source's libraries, in place of its own.
func (j *job) copyFunctions(ctx context.Context) (err error) {
	stale := j.functionsStale.Swap(false)
	defer func() {
		if err != nil {
			j.functionsStale.Store(true)
		}
	}()
	libraries, _, err := j.source.readLibraries(ctx)
	if err != nil {
		return err
	}
	payload := string(rdb.DumpLibraries(slices.Sorted(maps.Values(libraries))))
	if !stale && payload == j.functionsSent {
		return nil
	}
	j.functionsSent = payload
	return j.target.askEach(ctx, func(c *remote.Conn, _ *remote.Shard) error {
		_, err := c.Do("FUNCTION", "RESTORE", payload, "FLUSH")
		return err
	})
}

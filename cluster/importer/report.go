package importer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/cluster/importer/remote"
	"github.com/darterdb/darter/engine/slot"
)

// sampleKeys of each database of each primary are asked for their types.
const sampleKeys = 1000

// report is what is found out before anything is written.
type report struct {
	*job
	// obstacles stop the import, and notes do not.
	obstacles, notes []string

	server         string
	runIDs         map[string]bool
	keys           map[int]int64
	bytes, scripts int64
	modules, types map[string]bool
}

func (j *job) report(ctx context.Context) error {
	r := &report{job: j, runIDs: map[string]bool{}, keys: map[int]int64{}, modules: map[string]bool{}, types: map[string]bool{}}
	if err := j.source.askEach(ctx, r.inspectSource); err != nil {
		return fmt.Errorf("cannot use the source: %w", err)
	}
	for _, keys := range r.keys {
		j.sourceKeys += keys
	}
	j.out.say("Source: %s, %s, with %d keys in %s.", r.server, describe(j.source), j.sourceKeys, megabytes(r.bytes))
	if err := r.inspectCode(ctx); err != nil {
		return fmt.Errorf("cannot use the source: %w", err)
	}
	if err := r.inspectTarget(ctx); err != nil {
		return fmt.Errorf("cannot use the target: %w", err)
	}
	for _, note := range append(r.notes, "Users, settings and published messages are not copied.") {
		j.out.say("Note: %s", note)
	}
	for _, obstacle := range r.obstacles {
		j.out.say("Obstacle: %s", obstacle)
	}
	if len(r.obstacles) > 0 {
		return errors.New("nothing was imported; see the obstacles above")
	}
	if j.dryRun {
		j.out.say("Nothing stands in the way of an import.")
	}
	return nil
}

func (r *report) note(format string, args ...any) {
	r.notes = append(r.notes, fmt.Sprintf(format, args...))
}

func (r *report) obstacle(format string, args ...any) {
	r.obstacles = append(r.obstacles, fmt.Sprintf(format, args...))
}

func describe(e *end) string {
	switch t := e.now(); {
	case t.Cluster:
		return fmt.Sprintf("a cluster of %d primaries at %s", len(t.Shards), e)
	case e.MasterName != "":
		return fmt.Sprintf("behind Sentinel, at %s", t.Shards[0].Primary)
	default:
		return "a server at " + t.Shards[0].Primary
	}
}

func (r *report) inspectSource(c *remote.Conn, shard *remote.Shard) error {
	info, err := c.Info("default")
	if err != nil {
		return err
	}
	for _, f := range r.followers {
		if f.slots == shard.Slots {
			f.offsetAtStart = info.Int("master_repl_offset")
		}
	}
	r.server = "Redis " + info["redis_version"]
	if version := info["valkey_version"]; version != "" {
		r.server = "Valkey " + version
	}
	major, _, _ := strings.Cut(info["redis_version"], ".")
	if n, _ := strconv.Atoi(major); n < 7 {
		r.relativeDeadlines = true
	}
	r.runIDs[info["run_id"]] = true
	// The rest is what the server takes when it is empty, and its buffers.
	r.bytes += max(info.Int("used_memory")-info.Int("used_memory_startup")-info.Int("mem_replication_backlog")-
		info.Int("mem_clients_slaves")-info.Int("mem_clients_normal"), 0)
	r.scripts += info.Int("number_of_cached_scripts")
	if r.source.now().Cluster {
		if err := checkMigrations(c); err != nil {
			return err
		}
	}
	modules, err := c.Do("MODULE", "LIST")
	if err != nil && !isRefusal(err) {
		return err
	}
	for _, module := range modules.Elems {
		// These come with the servers, and say nothing of what is in use.
		if name := module.Field("name").String(); name != "vectorset" && name != "lua" {
			r.modules[name] = true
		}
	}
	source := &reader{Conn: c}
	for db, keys := range info.Keys() {
		r.keys[db] += keys
		if err := r.sampleTypes(source, db); err != nil && !isRefusal(err) {
			return err
		}
	}
	return nil
}

// sampleTypes tries one key of each type that is not among the classic six.
func (r *report) sampleTypes(source *reader, db int) error {
	if err := source.use(db); err != nil {
		return err
	}
	scan, err := source.Do("SCAN", "0", "COUNT", strconv.Itoa(sampleKeys))
	if err != nil {
		return err
	}
	keys := scan.At(1).Elems
	for _, key := range keys {
		source.Out.Command([]byte("TYPE"), key.Text)
	}
	if err := source.Flush(); err != nil {
		return err
	}
	examples := map[string]string{}
	for _, key := range keys {
		kind, err := source.Receive()
		if err != nil && !isRefusal(err) {
			return err
		}
		examples[kind.String()] = key.String()
	}
	for kind, key := range examples {
		if r.types[kind] || slices.Contains([]string{"", "none", "string", "list", "set", "zset", "hash", "stream", "array"}, kind) {
			continue
		}
		r.types[kind] = true
		payload, err := source.Do("DUMP", key)
		if err != nil {
			return err
		} else if payload.Null {
			continue
		}
		if _, _, err := r.followers[0].scratch().digest(payload.Text); err != nil {
			r.obstacle("darter cannot hold keys of the type %s, such as %.200q in database %d.", kind, key, db)
		}
	}
	return nil
}

func (r *report) inspectCode(ctx context.Context) error {
	if len(r.modules) > 0 {
		r.note("darter loads no modules, and the source has %s. A key or a write that needs one stops the import.", strings.Join(slices.Sorted(maps.Keys(r.modules)), ", "))
	}
	if r.scripts > 0 {
		r.note("The source's %d cached scripts cannot be read from it. Clients get NOSCRIPT at first, and must send them again.", r.scripts)
	}
	libraries, readable, err := r.source.readLibraries(ctx)
	if !readable && !r.relativeDeadlines {
		r.note("The source does not allow FUNCTION LIST, so no function is copied.")
	}
	if len(libraries) > 0 {
		r.note("%d function libraries are copied to every group.", len(libraries))
	}
	for name, code := range libraries {
		if err := r.followers[0].scratch().checkLibrary(code); err != nil {
			r.obstacle("darter cannot load the function library %s: %v.", name, err)
		}
	}
	return err
}

func (r *report) inspectTarget(ctx context.Context) error {
	var keys int64
	earlier := map[string]bool{}
	err := r.target.askEach(ctx, func(c *remote.Conn, shard *remote.Shard) error {
		info, err := c.Info("default")
		if err != nil {
			return err
		}
		if id := info["run_id"]; id != "" && r.runIDs[id] {
			return fmt.Errorf("%s is the source itself; if the target is its replica, run REPLICAOF NO ONE there", c.Addr)
		}
		source, err := c.Do("IMPORT", "SOURCE")
		if isRefusal(err) {
			return fmt.Errorf("it is not a darter server that has IMPORT, or the user may not run that: %w", err)
		} else if err != nil {
			return err
		}
		if !source.Null {
			earlier[source.String()] = true
		}
		for _, n := range info.Keys() {
			keys += n
		}
		r.checkMemory(c.Addr, info, &shard.Slots)
		return r.checkDatabases(c)
	})
	if err != nil {
		return err
	}
	libraries, _, err := r.target.readLibraries(ctx)
	if err != nil {
		return err
	}
	r.out.say("Target: darter, %s, with %d keys.", describe(r.target), keys)
	switch own := earlier[r.source.String()]; {
	case own && len(earlier) == 1:
		r.note("The target has an unfinished import of this source, which goes on.")
	case keys == 0 && len(libraries) == 0:
	case r.replace:
		r.note("The target's %d keys and %d function libraries are deleted.", keys, len(libraries))
	case len(earlier) > 0:
		r.obstacle("The target has an unfinished import of %s. Name the source in that way to go on; --replace deletes it all.", strings.Join(slices.Sorted(maps.Keys(earlier)), " and "))
	default:
		r.obstacle("The target is not empty: it has %d keys and %d function libraries. --replace deletes them.", keys, len(libraries))
	}
	if r.target.now().Cluster && !r.source.now().Cluster {
		r.note("The target is a cluster. Clients must follow MOVED, or it needs cluster-proxy yes; and a command's keys must share a slot.")
	}
	return nil
}

// checkMemory takes the keys to be spread evenly over the slots, and to take as much as on the source.
func (r *report) checkMemory(addr string, info remote.Info, slots *slot.Set) {
	needed := r.bytes * int64(slots.Len()) / slot.Count
	limit, name := info.Int("maxmemory"), "maxmemory"
	machine := info.Int("total_system_memory")
	if limit == 0 {
		limit, name = machine, "machine's memory"
	}
	if allowed := info.Int("process_memory_limit"); allowed > 0 && allowed < min(limit, machine) {
		limit, name = allowed, "process's limit on memory"
	}
	if limit == 0 || needed <= limit {
		return
	}
	text := fmt.Sprintf("%s would get about %s, and its %s is %s.", addr, megabytes(needed), name, megabytes(limit))
	if r.force {
		r.note("%s", text)
	} else {
		r.obstacle("%s No key is evicted during an import. darter often needs less than the source; --force tries.", text)
	}
}

func (r *report) checkDatabases(c *remote.Conn) error {
	for _, db := range slices.Sorted(maps.Keys(r.keys)) {
		_, err := c.Do("SELECT", strconv.Itoa(db))
		switch {
		case !isRefusal(err) && err != nil:
			return err
		case err == nil:
			continue
		case r.target.now().Cluster:
			r.obstacle("Database %d has %d keys, and a cluster of several groups has only database 0. One with cluster-groups 1 has them all.", db, r.keys[db])
		default:
			r.obstacle("Database %d has %d keys, and the target has no such database. Raise its setting databases.", db, r.keys[db])
		}
		delete(r.keys, db)
	}
	return nil
}

package harness

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
	"time"
)

// A difference is real once it has stood this long. Until then a key may have expired between
// two reads, or a write may be on its way to an AOF.
const differenceStands = 3 * time.Second

var errDiffers = errors.New("differs from its primary")

// CompareCopies requires that every replica and every AOF of the running servers holds what
// its primary does. It waits for them to catch up, so writes must have stopped.
func CompareCopies(t testing.TB, servers ...*Server) {
	t.Helper()
	if err := compareCopies(t, servers); err != nil {
		t.Fatal(err)
	}
}

// RequireSameContents requires that two servers, neither of which is being written to, hold the same keys and functions.
func RequireSameContents(t testing.TB, original, copied *Server) {
	t.Helper()
	want, err := readContents(original)
	if err != nil {
		t.Fatal(err)
	}
	got, err := readContents(copied)
	if err != nil {
		t.Fatal(err)
	}
	if text := want.differences(got); text != "" {
		t.Fatalf("%s differs from %s %s", copied.Addr, original.Addr, text)
	}
}

func compareCopies(t testing.TB, servers []*Server) (err error) {
	var last string
	var since time.Time
	for deadline := time.Now().Add(Patience); ; time.Sleep(10 * time.Millisecond) {
		began := time.Now()
		err = compareOnce(t, servers)
		if err == nil {
			return nil
		}
		if err.Error() != last {
			last, since = err.Error(), time.Now()
		}
		if began.After(deadline) || errors.Is(err, errDiffers) && began.Sub(since) > differenceStands {
			return err
		}
	}
}

// holder is a server that holds keys, with its INFO.
type holder struct {
	*Server
	info map[string]string
}

func (h holder) isPrimary() bool { return h.info["role"] == "master" }
func (h holder) hasAOF() bool    { return h.info["aof_enabled"] == "1" }

// isSpare reports whether a node is in no group. It has no keys, and is a replica of nobody.
func (h holder) isSpare() bool {
	if h.isPrimary() || h.info["db0"] != "" || h.info["master_link_status"] == "up" {
		return false
	}
	nodes, err := h.tryAsk("CLUSTER", "NODES")
	return err == nil && selfWithNoSlots.MatchString(nodes.Text)
}

var selfWithNoSlots = regexp.MustCompile(`(?m) myself,master .* connected$`)

// holders leaves out the servers that have ended, spares and Sentinels.
func holders(servers []*Server) (all []holder, err error) {
	for _, s := range servers {
		if !s.Running() {
			continue
		}
		reply, err := s.tryAsk("INFO")
		if err != nil {
			return nil, fmt.Errorf("%s: %w", s.Addr, err)
		}
		if h := (holder{s, infoFields(reply.Text)}); h.info["role"] != "" && !h.isSpare() {
			all = append(all, h)
		}
	}
	return all, nil
}

// groupsOf returns each primary followed by its replicas, which have the same replication id.
func groupsOf(all []holder) (groups [][]holder, err error) {
	for _, h := range all {
		if h.isPrimary() {
			groups = append(groups, []holder{h})
		}
	}
	for _, h := range all {
		if h.isPrimary() {
			continue
		}
		i := slices.IndexFunc(groups, func(group []holder) bool { return group[0].info["master_replid"] == h.info["master_replid"] })
		if i < 0 || h.info["master_link_status"] != "up" {
			return nil, fmt.Errorf("the replica %s follows no running primary", h.Addr)
		}
		if h.info["slave_repl_offset"] != groups[i][0].info["master_repl_offset"] {
			return nil, fmt.Errorf("the replica %s has not caught up", h.Addr)
		}
		groups[i] = append(groups[i], h)
	}
	return groups, nil
}

func compareOnce(t testing.TB, servers []*Server) error {
	all, err := holders(servers)
	if err != nil {
		return err
	}
	groups, err := groupsOf(all)
	if err != nil {
		return err
	}
	for _, group := range groups {
		if err := compareGroup(t, group); err != nil {
			return err
		}
	}
	return nil
}

func compareGroup(t testing.TB, group []holder) error {
	primary := group[0]
	want, err := readContents(primary.Server)
	if err != nil {
		return fmt.Errorf("reading the primary %s: %w", primary.Addr, err)
	}
	compare := func(what string, h holder, read func(*Server) (contents, error)) error {
		got, err := read(h.Server)
		if err != nil {
			return fmt.Errorf("reading %s %s: %w", what, h.Addr, err)
		}
		if text := want.differences(got); text != "" {
			return fmt.Errorf("%s %s %w %s %s", what, h.Addr, errDiffers, primary.Addr, text)
		}
		return nil
	}
	for _, h := range group[1:] {
		if err := compare("the replica", h, readContents); err != nil {
			return err
		}
	}
	for _, h := range group {
		if !h.hasAOF() {
			continue
		}
		if h.rewritesAOF() {
			return fmt.Errorf("%s is still rewriting its AOF", h.Addr)
		}
		if err := compare("the AOF of", h, func(s *Server) (contents, error) { return readAOF(t, s) }); err != nil {
			return err
		}
	}
	return nil
}

func (h holder) rewritesAOF() bool {
	return h.info["aof_rewrite_in_progress"] != "0" || h.info["aof_rewrite_scheduled"] != "0"
}

// readAOF starts a server of its own on a copy of the AOF.
func readAOF(t testing.TB, s *Server) (contents, error) {
	const folder = "appendonlydir"
	dir := t.TempDir()
	if err := copyFolder(filepath.Join(dir, folder), filepath.Join(s.Dir, folder)); err != nil {
		return nil, err
	}
	flags := []string{"--bind", "127.0.0.1", "--appendonly", "yes", "--appendfsync", "no", "--save", ""}
	reader := &Server{Launch: Launch{Path: s.Path, Dir: dir, Port: FreePort(t), Flags: flags}, t: t, logPath: filepath.Join(dir, "server.log")}
	if !reader.spawn() {
		return nil, fmt.Errorf("it does not load:\n%s", reader.Log())
	}
	defer reader.Kill()
	return readContents(reader)
}

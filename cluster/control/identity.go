package control

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"syscall"
	"time"

	"github.com/darterdb/darter/cluster/bus"
	"github.com/darterdb/darter/cluster/layout"
)

const (
	lockFile = "lock"
	// identityTimeout is how long a node gets to say who it is.
	identityTimeout = 400 * time.Millisecond
	// duplicateShown is how long a duplicate stays among the node's troubles after it was last seen.
	duplicateShown = time.Minute
)

// countStart loads the node's identity, and names this process.
func (m *Member) countStart() error {
	saved, err := loadState(m.dir)
	if err != nil {
		return err
	}
	info, err := os.Stat(m.dir)
	if err != nil {
		return err
	}
	folder := info.Sys().(*syscall.Stat_t)
	saved.Boots++
	if saved.Inode == 0 || saved.Map == nil {
		saved.Inode = folder.Ino
	}
	m.ID, m.Boots, m.current = saved.ID, int64(saved.Boots), saved.Map
	// A copy of the folder counts the same starts, so the count alone would not tell two processes apart.
	m.Boot = fmt.Sprintf("%012d-%.8s", saved.Boots, NewID())
	m.inode, m.Lock = folder.Ino, lockName(folder)
	m.files = files{saved: saved, loaded: saved.Map}
	return saved.save(m.dir)
}

// lockName tells a folder from every other, on any machine. The same folder has another name after a reboot.
func lockName(folder *syscall.Stat_t) string {
	kernel, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		host, _ := os.Hostname() // without it, the folder's numbers have to do
		kernel = []byte(host)
	}
	sum := sha256.Sum256(fmt.Append(kernel, folder.Dev, folder.Ino))
	return fmt.Sprintf("%x", sum[:8])
}

// identityRequest asks who is at an address, and says whom the caller expects there.
type identityRequest struct {
	Cluster, Expected string
	Caller            layout.Contact
	// Boot is the caller's.
	Boot string
}

type identityReply struct{ ID, Boot string }

func (m *Member) answerIdentity(_ context.Context, request identityRequest) (identityReply, error) {
	current := m.Map()
	switch {
	case request.Caller.ID == m.ID && request.Boot != m.Boot:
		m.noteCopyAt(request.Caller.Address())
	case request.Expected != m.ID && (current == nil || current.Cluster != request.Cluster):
		m.noteClaim(request.Caller)
	}
	return identityReply{m.ID, m.Boot}, nil
}

// refuseIfRunningElsewhere asks at the address that the node had, if it has another now.
// The leader would refuse this start too, but there may be none.
func (m *Member) refuseIfRunningElsewhere(own layout.Contact) error {
	saved := m.Map()
	if saved == nil || saved.Node(m.ID) == nil || saved.Node(m.ID).BusAddress() == own.BusAddress() {
		return nil
	}
	ctx, cancel := context.WithTimeout(m.lifetime, identityTimeout)
	defer cancel()
	reply, err := identityCall.Call(ctx, m.bus, m.ID, identityRequest{Cluster: saved.Cluster, Expected: m.ID, Caller: own, Boot: m.Boot})
	// A node of the first protocol lacks the call, but the bus has checked its id.
	_, lacksCall := errors.AsType[bus.Refusal](err)
	if lacksCall || err == nil && reply.Boot != m.Boot {
		return m.errRunningAt(saved.Node(m.ID).Address())
	}
	return nil
}

func (m *Member) errRunningAt(address string) error {
	return fmt.Errorf("node %s is already running at %s, so %s is a copy of its folder; give this node an empty dir, or stop that one",
		m.ID, address, m.dir)
}

// quitIfReplaced ends a process once the map has another in its place, as when a copy of its folder started while it stood still.
func (m *Member) quitIfReplaced(ctx context.Context) {
	registered, err := m.Await(ctx, func(next *layout.Map) bool { return next.Node(m.ID) != nil && next.Node(m.ID).Boot == m.Boot })
	if err != nil {
		return
	}
	replaced, err := m.Await(ctx, func(next *layout.Map) bool {
		n := next.Node(m.ID)
		return n != nil && n.Boot != "" && n.Boot != m.Boot && next.Generation == registered.Generation
	})
	if err == nil {
		m.options.Quit(fmt.Errorf("a copy of %s was started at %s while this process did not answer, and is node %s now; give this node an empty dir",
			m.dir, replaced.Node(m.ID).Address(), m.ID))
	}
}

// duplicate is the last sign of another process with this node's identity or address.
type duplicate struct {
	text string
	seen time.Time
}

func (m *Member) noteCopyAt(address string) {
	m.noteDuplicate("a copy of its folder was started at " + address + ", and refused")
}

func (m *Member) noteDuplicate(text string) {
	if m.Duplicate() != text {
		slog.Warn("this node has a duplicate", "what", text)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.duplicate = duplicate{text, time.Now()}
}

// Duplicate describes another process that has lately claimed the node's identity or address, or returns "".
func (m *Member) Duplicate() string {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.claim.stops {
		return claimedText
	}
	if time.Since(m.duplicate.seen) > duplicateShown {
		return ""
	}
	return m.duplicate.text
}

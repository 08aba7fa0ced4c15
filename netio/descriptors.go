package netio

import (
	"fmt"
	"log/slog"
	"math"
	"syscall"

	"github.com/darterdb/darter/engine/config"
)

const (
	// reservedDescriptors are kept from clients: for the listeners, the files of saves
	// and of the AOF, and the links to a primary and to the other nodes of a cluster.
	reservedDescriptors = 192
	// loopDescriptors are kept for each event loop.
	loopDescriptors = 5
)

// FitMaxClients keeps maxclients within the limit on open files, now and at each CONFIG
// SET. Clients past that limit would hang, and leave the server unable to open a file.
// Engines is how many there are that each take so many clients, and loops counts the loops of them all.
func FitMaxClients(maxClients *config.Int, engines int64, loops int) error {
	wanted := maxClients.Get()
	room, limit, err := makeRoom(wanted*engines, loops)
	room /= engines
	if err != nil {
		return err
	}
	if room < 1 {
		return fmt.Errorf("the limit of %d open files leaves none for clients; raise `ulimit -n`, or lower shards", limit)
	}
	if room < wanted {
		maxClients.Store(room)
		slog.Warn("lowered maxclients to fit the limit on open files; raise `ulimit -n` for more",
			"maxclients", room, "wanted", wanted, "limit", limit, "needed", descriptorsFor(wanted*engines, loops))
	}
	maxClients.OnChange(func() error {
		room, _, err := makeRoom(maxClients.Get()*engines, loops)
		room /= engines
		if err == nil && room < maxClients.Get() {
			return fmt.Errorf("The operating system is not able to handle the specified number of clients, try with %d", room) //nolint:staticcheck // Redis's text.
		}
		return err
	})
	return nil
}

func descriptorsFor(clients int64, loops int) int64 {
	return clients + reservedDescriptors + int64(loops)*loopDescriptors
}

// makeRoom raises the soft limit on open files as far as some clients need and the hard
// limit allows. It returns how many clients fit, and the limit.
func makeRoom(clients int64, loops int) (room, limit int64, err error) {
	var files syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files); err != nil {
		return 0, 0, fmt.Errorf("cannot read the limit on open files: %w", err)
	}
	raised := syscall.Rlimit{Cur: min(uint64(descriptorsFor(clients, loops)), files.Max), Max: files.Max}
	if raised.Cur > files.Cur && syscall.Setrlimit(syscall.RLIMIT_NOFILE, &raised) == nil {
		files = raised
	}
	limit = int64(min(files.Cur, math.MaxInt64))
	// Under a very low limit, clients get half of what the loops leave.
	left := limit - int64(loops)*loopDescriptors
	return left - min(reservedDescriptors, left/2), limit, nil
}

package bus

import (
	"net"
	"slices"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

// Link describes an open connection that this node has made to another.
type Link struct {
	// Node is what Dial was given: an id, or a bus address.
	Node    string
	Created time.Time
	// BufferBytes is the size of the socket's send buffer, and UnsentBytes what the other node has yet to acknowledge.
	BufferBytes, UnsentBytes int

	socket *net.TCPConn
}

// links remembers the connections that Dial has made. Their owners close them without a word,
// so those that have closed are dropped at the next Dial or the next list.
type links struct {
	mu  sync.Mutex
	all []*Link // oldest first
}

func (l *links) add(node string, socket *net.TCPConn) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.all = slices.DeleteFunc(l.all, func(link *Link) bool { return !link.control(func(int) {}) })
	l.all = append(l.all, &Link{Node: node, Created: time.Now(), socket: socket})
}

// control calls use with the socket's descriptor, and reports false if that is closed.
func (link *Link) control(use func(fd int)) (open bool) {
	raw, err := link.socket.SyscallConn()
	return err == nil && raw.Control(func(fd uintptr) { use(int(fd)) }) == nil
}

// Links describes the open connections that this node has made, oldest first.
func (b *Bus) Links() (open []Link) {
	b.links.mu.Lock()
	defer b.links.mu.Unlock()
	for _, link := range b.links.all {
		described := *link
		isOpen := link.control(func(fd int) {
			// Where the system does not tell, the sizes are 0.
			described.BufferBytes, _ = unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
			described.UnsentBytes, _ = unix.IoctlGetInt(fd, unix.TIOCOUTQ)
		})
		if isOpen {
			open = append(open, described)
		}
	}
	return open
}

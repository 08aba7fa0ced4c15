package harness

import (
	"io"
	"math"
	"net"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
)

// Proxy passes connections on to a server, and cuts them when told to.
type Proxy struct {
	Port int

	left     atomic.Int64 // bytes from the server until the next cut
	stayDown atomic.Bool
	mu       sync.Mutex
	open     []net.Conn
	down     bool
}

// NewProxy listens on a loopback port until the test ends.
func NewProxy(t testing.TB, target string) *Proxy {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	p := &Proxy{Port: listener.Addr().(*net.TCPAddr).Port}
	p.left.Store(math.MaxInt64)
	afterComparison(t, func() {
		listener.Close()
		p.SetDown(true)
	})
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go p.carry(client, target)
		}
	}()
	return p
}

// CutAfter closes the connection that carries the nth byte from the server, just after it.
func (p *Proxy) CutAfter(n int) { p.left.Store(int64(n)) }

// CutThenStayDown is CutAfter that also does SetDown.
func (p *Proxy) CutThenStayDown(n int) {
	p.stayDown.Store(true)
	p.CutAfter(n)
}

// SetDown closes all connections and takes no more, or takes them again.
func (p *Proxy) SetDown(down bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.down = down
	if down {
		for _, conn := range p.open {
			conn.Close()
		}
		p.open = nil
	}
}

func (p *Proxy) carry(client net.Conn, target string) {
	defer client.Close()
	p.mu.Lock()
	down := p.down
	p.open = append(p.open, client)
	p.mu.Unlock()
	if down {
		return
	}
	server, err := net.Dial("tcp", target)
	if err != nil {
		return
	}
	go func() {
		_, _ = io.Copy(server, client) // either end may have gone
		server.Close()
	}()
	for buf := make([]byte, 64<<10); ; {
		n, err := server.Read(buf)
		left := p.left.Add(int64(-n))
		if left <= 0 {
			p.left.Store(math.MaxInt64)
			n += int(left)
		}
		_, failed := client.Write(buf[:max(n, 0)])
		if left <= 0 && p.stayDown.Swap(false) {
			p.SetDown(true)
		}
		if failed != nil || err != nil || left <= 0 {
			return
		}
	}
}

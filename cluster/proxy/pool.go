package proxy

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/darterdb/darter/engine/session"
)

const (
	// maxSharedLinks is the most links that clients share on a route. Each is on one loop of the far node.
	maxSharedLinks = 8
	idleTimeout    = time.Minute
	sweepInterval  = 100 * time.Millisecond
)

// route is a node, and what a session there has in common with the clients that it serves.
type route struct {
	node  string
	rules session.Rules
	resp3 bool
	db    int
}

// sharedKey names one of the shared links of a route.
type sharedKey struct {
	route
	number int64
}

// pool keeps the links.
type pool struct {
	proxy    *Proxy
	ctx      context.Context
	stop     context.CancelFunc
	sweeping sync.Once

	mu     sync.Mutex
	all    map[*link]struct{}
	shared map[sharedKey]*link
	spare  map[route][]*link
}

func (p *pool) init(proxy *Proxy) {
	p.proxy, p.all, p.shared, p.spare = proxy, map[*link]struct{}{}, map[sharedKey]*link{}, map[route][]*link{}
	p.ctx, p.stop = context.WithCancel(context.Background())
}

// open needs p.mu.
func (p *pool) open(to route, epoch uint64) *link {
	p.sweeping.Do(func() { go p.keepSweeping() })
	ctx, cut := context.WithCancel(p.ctx)
	l := &link{route: to, epoch: epoch, cut: cut, wake: make(chan struct{}, 1), usedAt: time.Now()}
	p.all[l] = struct{}{}
	go l.run(ctx, func(ctx context.Context) (stream, error) { return p.proxy.connect(ctx, to, epoch) })
	return l
}

// share returns a link for a session's calls, which must not block.
func (p *pool) share(to route, session int64, epoch uint64) *link {
	at := sharedKey{to, session % int64(min(p.proxy.engine.Shards(), maxSharedLinks))}
	p.mu.Lock()
	defer p.mu.Unlock()
	if l := p.shared[at]; l != nil && l.fits(epoch) {
		return l
	} else if l != nil {
		l.retire()
	}
	p.shared[at] = p.open(to, epoch)
	return p.shared[at]
}

// lend returns a link that nobody else uses until it is given back.
func (p *pool) lend(to route, epoch uint64) (l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	for l == nil && len(p.spare[to]) > 0 {
		last := len(p.spare[to]) - 1
		l, p.spare[to] = p.spare[to][last], p.spare[to][:last]
		if !l.fits(epoch) {
			l.retire()
			l = nil
		}
	}
	if l == nil {
		l = p.open(to, epoch)
	}
	l.lent = true
	return l
}

func (p *pool) giveBack(l *link) {
	p.mu.Lock()
	defer p.mu.Unlock()
	l.lent = false
	p.spare[l.route] = append(p.spare[l.route], l)
}

func (p *pool) keepSweeping() {
	ticker := time.NewTicker(sweepInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			p.sweep()
		case <-p.ctx.Done():
			return
		}
	}
}

// sweep closes idle links, and those that could wait for ever. A link has no time limit
// of its own, since a command may rightly take any time.
func (p *pool) sweep() {
	self := p.proxy.node
	m, cutOff := self.Map(), self.CutOff()
	p.mu.Lock()
	defer p.mu.Unlock()
	for l := range p.all {
		far := m.Node(l.route.node)
		switch closed, usedAt := l.state(); {
		case closed:
			delete(p.all, l)
		case l.route.node != self.ID && (cutOff || far == nil || far.Down):
			l.cut()
		case !l.lent && time.Since(usedAt) > idleTimeout:
			l.retire()
		}
	}
	gone := func(l *link) bool { _, open := p.all[l]; return !open }
	maps.DeleteFunc(p.shared, func(_ sharedKey, l *link) bool { return gone(l) })
	for to, links := range p.spare {
		p.spare[to] = slices.DeleteFunc(links, gone)
		if len(p.spare[to]) == 0 {
			delete(p.spare, to)
		}
	}
}

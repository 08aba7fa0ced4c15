package proxy

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/darterdb/darter/engine/acl"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
)

const (
	// linkKind is a connection on the bus that starts with a greeting and its answer, and then speaks RESP.
	linkKind        = "proxy"
	greetingTimeout = 5 * time.Second
)

// greeting describes the session that a link needs.
type greeting struct {
	Epoch uint64 `json:"epoch"`
	RESP3 bool   `json:"resp3,omitempty"`
	DB    int    `json:"db,omitempty"`
	// User and Rules are empty for a user who may do anything. Either may hold any bytes.
	User  []byte   `json:"user,omitempty"`
	Rules [][]byte `json:"rules,omitempty"`
}

// welcome is the answer to a greeting.
type welcome struct {
	Refusal string `json:"refusal,omitempty"`
}

func greet(to route, epoch uint64) greeting {
	g := greeting{Epoch: epoch, RESP3: to.resp3, DB: to.db}
	if to.rules != nil {
		profile := to.rules.(*acl.Profile)
		g.User = []byte(profile.Name)
		for _, rule := range profile.Rules() {
			if !strings.HasPrefix(rule, "#") { // the digest of a password
				g.Rules = append(g.Rules, []byte(rule))
			}
		}
	}
	return g
}

func (p *Proxy) connect(ctx context.Context, to route, epoch uint64) (stream, error) {
	ctx, cancel := context.WithTimeout(ctx, greetingTimeout)
	defer cancel()
	if to.node == p.node.ID {
		return p.open(ctx, greet(to, epoch), session.Peer{Addr: "proxy:0", LocalAddr: "proxy:0"})
	}
	conn, err := p.node.Bus.Dial(ctx, to.node, linkKind)
	if err != nil {
		return nil, err
	}
	keep := context.AfterFunc(ctx, func() { conn.Close() })
	var answer welcome
	if err = writeJSON(conn, greet(to, epoch)); err == nil {
		err = json.NewDecoder(conn).Decode(&answer)
	}
	if !keep() || err != nil || answer.Refusal != "" {
		conn.Close()
		return nil, errors.Join(ctx.Err(), err, errors.New(answer.Refusal))
	}
	return conn.(stream), nil
}

// writeJSON sends an object, with no newline that the reader could leave behind. Each side waits for
// the other's, so the reader cannot take too much either.
func writeJSON(conn net.Conn, value any) error {
	encoded, err := json.Marshal(value)
	if err == nil {
		_, err = conn.Write(encoded)
	}
	return err
}

func (p *Proxy) serve(conn net.Conn) {
	defer conn.Close()
	ctx, cancel := context.WithTimeout(context.Background(), greetingTimeout)
	defer cancel()
	keep := context.AfterFunc(ctx, func() { conn.Close() })
	var g greeting
	if json.NewDecoder(conn).Decode(&g) != nil {
		return
	}
	pipe, err := p.open(ctx, g, session.Peer{Addr: conn.RemoteAddr().String(), LocalAddr: conn.LocalAddr().String()})
	if err != nil {
		_ = writeJSON(conn, welcome{err.Error()}) // the link fails either way
		return
	}
	defer pipe.Close()
	if !keep() || writeJSON(conn, welcome{}) != nil {
		return
	}
	go func() {
		if _, err := io.Copy(pipe, conn); err != nil {
			pipe.Close()
		} else {
			_ = pipe.CloseWrite() // it cannot fail
		}
	}()
	_, _ = io.Copy(struct{ io.Writer }{conn}, pipe) // it ends only when one end has closed
}

// open starts a link's session. It waits for the map that the link's parts are routed by:
// an owner that had yet to hear of a slot could refuse one write and take the next.
func (p *Proxy) open(ctx context.Context, g greeting, peer session.Peer) (_ *session.Pipe, err error) {
	for p.node.Epoch() < g.Epoch {
		select {
		case <-ctx.Done():
			return nil, fmt.Errorf("the node does not have the map with epoch %d", g.Epoch)
		case <-time.After(time.Millisecond):
		}
	}
	peer.FD, peer.Trusted = -1, true
	peer.OnBehalfOf, err = p.user(g)
	if err != nil {
		return nil, err
	}
	pipe, err := p.engine.Sessions.NewPipe(peer)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, func() { pipe.Close() })()
	if g.RESP3 {
		err = prepare(pipe, "HELLO", "3")
	}
	if g.DB != 0 && err == nil {
		err = prepare(pipe, "SELECT", strconv.Itoa(g.DB))
	}
	if err != nil {
		pipe.Close()
		return nil, err
	}
	return pipe, nil
}

// user rebuilds the client's user, whom this node need not know, for the commands of its scripts.
func (p *Proxy) user(g greeting) (*session.User, error) {
	if g.Rules == nil {
		return &session.User{Name: "(forwarded)"}, nil
	}
	var rules []string
	for _, rule := range g.Rules {
		rules = append(rules, string(rule))
	}
	// The link frames transactions itself. Behind a MULTI that was refused, their commands would run one by one.
	language := acl.Language{Engine: p.engine}
	profile, err := language.Apply(language.New(string(g.User)), append(rules, "+@transaction")...)
	if err != nil {
		return nil, err
	}
	user := &session.User{Name: profile.Name}
	user.Restrict(profile, 0)
	return user, nil
}

func prepare(pipe *session.Pipe, words ...string) error {
	var request resp.Writer
	request.Strings(words...)
	if _, err := pipe.Write(request.Buf); err != nil {
		return err
	}
	var room atomic.Int64
	room.Store(maxKeptBytes)
	_, reply, err := readReply(bufio.NewReader(pipe), nil, &room)
	if isError(reply) {
		return fmt.Errorf("%s: %s", words[0], reply[1:])
	}
	return err
}

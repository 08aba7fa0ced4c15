package replication

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"strconv"
	"strings"
	"time"

	"github.com/darterdb/darter/persist"
	"github.com/darterdb/darter/persist/snapshot"
)

func itoa(n int64) string { return strconv.FormatInt(n, 10) }

// line returns the next line that is not empty. A primary sends those while it is busy.
func (c *connection) line() (string, error) {
	for {
		line, err := c.in.ReadSlice('\n')
		if text := strings.TrimSpace(string(line)); text != "" || err != nil {
			return text, err
		}
	}
}

func (c *connection) ask(args ...string) (string, error) {
	c.send(args...)
	return c.line()
}

// handshake logs in, and returns when the stream comes next.
func (c *connection) handshake(ctx context.Context) error {
	if err := c.greet(); err != nil {
		return err
	}
	n := c.node
	n.mu.Lock()
	request := []string{"PSYNC", "?", "-1"}
	if n.active {
		request = []string{"PSYNC", n.id, itoa(n.end + 1)}
	}
	n.unlock()
	if c.handover != nil {
		request = append(request, "FAILOVER")
	}
	reply, err := c.ask(request...)
	if err != nil {
		return err
	}
	switch words := strings.Fields(reply); {
	case words[0] == "+CONTINUE" && request[1] != "?":
		c.handOver(nil)
		c.resume(words[1:])
		return nil
	case words[0] == "+FULLRESYNC" && len(words) >= 3 && len(words[1]) == idLength:
		if offset, err := strconv.ParseUint(words[2], 10, offsetBits); err == nil {
			c.handOver(nil)
			onlyBehind := words[len(words)-1] == behindVerdict || c.precedes(words[1], int64(offset))
			return c.resync(ctx, words[1], int64(offset), onlyBehind)
		}
	}
	return fmt.Errorf("it answered PSYNC with %.200q", reply)
}

func (c *connection) greet() error {
	n := c.node
	login := []string{"PING"}
	switch user, password := n.user.Get(), n.password.Get(); {
	case password == "" || c.inCluster(): // the cluster's bus has authenticated it
	case user == "":
		login = []string{"AUTH", password}
	default:
		login = []string{"AUTH", user, password}
	}
	reply, err := c.ask(login...)
	switch {
	case err != nil:
		return err
	case strings.HasPrefix(reply, "-NOAUTH"):
		return errors.New("it wants a password; set masterauth")
	case reply[0] != '+' && !strings.HasPrefix(reply, "-NOPERM"):
		return fmt.Errorf("it answered %s with %.200q", login[0], reply)
	}
	options := [][]string{
		{"REPLCONF", "listening-port", itoa(cmp.Or(n.announcePort.Get(), n.network.Port()))},
		{"REPLCONF", "capa", "eof", "capa", "psync2", "capa", verdictCapability, "capa", formatsCapability},
	}
	if host := n.announceIP.Get(); host != "" {
		options = append(options, []string{"REPLCONF", "ip-address", host})
	}
	if c.inCluster() {
		options = append(options, []string{"REPLCONF", "darter-node", n.steering.self + " " + c.term.name()})
	} else {
		options = append(options, []string{"REPLCONF", "version", valkeyRelease})
	}
	for _, option := range options {
		// A primary that does not know an option can do without it.
		if reply, err := c.ask(option...); err != nil {
			return err
		} else if reply[0] != '+' && c.inCluster() {
			return fmt.Errorf("it answered REPLCONF with %.200q", reply)
		}
	}
	if c.inCluster() {
		// A primary of an older release refuses these, and does without them.
		_, err = c.ask("REPLCONF", bootOption, n.steering.boot, positionOption, n.Position().text(n.steering.self))
	}
	return err
}

// precedes reports whether the keys are known, without the primary's word for it, to be at
// or before an offset of its stream.
func (c *connection) precedes(id string, offset int64) bool {
	n := c.node
	n.mu.Lock()
	defer n.unlock()
	if n.active && n.id == id {
		return n.end <= offset
	}
	if !c.inCluster() {
		return false
	}
	at := n.steering.tracker.at
	return at.inTermOf(Stored{Group: c.term.Group, Epoch: c.term.Epoch}) && at.Offset <= offset
}

// resume takes the words after +CONTINUE: the stream's id and its end, if the primary gives them.
func (c *connection) resume(words []string) {
	n := c.node
	n.mu.Lock()
	defer n.unlock()
	if len(words) > 1 && c.inCluster() && !n.steering.caughtUp && c.owed == 0 {
		c.owed, _ = strconv.ParseInt(words[1], 10, 64) // if it is not a number, nothing is owed
	}
	if len(words) > 0 && len(words[0]) == idLength && words[0] != n.id {
		n.rename(words[0])
		n.replicas.dropAll("it has to learn the new replication id")
		n.progressed()
	}
	slog.Info("resumed the primary's stream", "primary", c.address, "offset", n.end)
}

// resync replaces the keys with the snapshot that follows. Unless they are only behind the
// primary's, their files are set aside.
func (c *connection) resync(ctx context.Context, id string, offset int64, onlyBehind bool) error {
	n := c.node
	c.setState(syncing)
	heading, err := c.line()
	if err != nil {
		return err
	}
	if heading[0] != '$' {
		return fmt.Errorf("it sent %.200q in place of a snapshot", heading)
	}
	slog.Info("loading the primary's snapshot", "primary", c.address)
	loading, loaded := context.WithCancel(ctx)
	defer loaded()
	go c.keepAlive(loading)
	db := 0
	resync := persist.Resync{SetAside: !onlyBehind, Load: func() (err error) {
		n.mu.Lock()
		n.startHistory(newID(), 0, false)
		n.unlock()
		db, err = c.load(ctx, heading[1:])
		return err
	}}
	if c.inCluster() && offset >= c.term.Start {
		resync.Stamp = Stored{c.term.Group, c.term.Epoch, offset}.text(n.steering.self)
	}
	if err := n.data.Resync(ctx, resync); err != nil {
		err = fmt.Errorf("its snapshot did not load: %w", err)
		if c.broken || ctx.Err() != nil {
			return err
		}
		return setback{err}
	}
	n.mu.Lock()
	defer n.unlock()
	n.startHistory(id, offset, true)
	n.db = db
	n.progressed()
	return nil
}

// load reads a snapshot whose end is given by a length or by "EOF:" and a mark.
func (c *connection) load(ctx context.Context, framing string) (db int, err error) {
	summary, err := c.node.data.Snapshots().Load(ctx, c.in, snapshot.LoadOptions{KeepExpired: true})
	if err != nil {
		return 0, err
	}
	want, got := framing, itoa(summary.Bytes)
	if mark, marked := strings.CutPrefix(framing, "EOF:"); marked {
		end := make([]byte, len(mark))
		if _, err := io.ReadFull(c.in, end); err != nil {
			return 0, err
		}
		want, got = mark, string(end)
	}
	if got != want {
		return 0, errors.New("it does not end where the primary said it would")
	}
	return c.node.parseDB(summary.Aux[streamDBField])
}

func (n *Node) parseDB(text string) (int, error) {
	db, err := strconv.Atoi(cmp.Or(text, "0"))
	if err != nil || db < -1 {
		return 0, fmt.Errorf("the stream is in database %s, which darter does not have", text)
	}
	db = max(db, 0)
	return db, n.engine.Keyspace.CheckDatabase(int64(db))
}

func (c *connection) keepAlive(ctx context.Context) {
	ticker := time.NewTicker(time.Second)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticker.C:
			c.write([]byte("\n"))
		}
	}
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
)

const (
	maxLocalNodes = 100
	formTimeout   = 2 * time.Minute
)

// localCluster is processes of this program on loopback.
type localCluster struct {
	nodes, replicas, port, httpPort int
	dir                             string
	settings                        []string

	children []*exec.Cmd
	exits    chan int // the index of each child that has ended
	running  sync.WaitGroup
}

func (o *operator) upCommand() *cobra.Command {
	c := new(localCluster)
	cmd := &cobra.Command{
		Use: "up [-- --name value ...]", Short: "Run a cluster on this machine until Ctrl-C. Settings after -- go to every node.",
		RunE: o.interruptible(func(ctx context.Context, settings []string) error {
			c.settings = settings
			return o.up(ctx, c)
		}),
	}
	flags := cmd.Flags()
	flags.IntVar(&c.nodes, "nodes", 6, "the number of nodes")
	flags.IntVar(&c.replicas, "replicas", 1, "the replicas in each group")
	flags.IntVar(&c.port, "port", 7001, "the first node's client port")
	flags.IntVar(&c.httpPort, "http-port", 8001, "the first node's HTTP port")
	flags.StringVar(&c.dir, "dir", "", "a folder that keeps the cluster for the next run (default a temporary one)")
	return cmd
}

func (o *operator) up(ctx context.Context, c *localCluster) (err error) {
	if err := c.checkPorts(); err != nil {
		return err
	}
	stop := syscall.SIGTERM
	if c.dir == "" {
		c.dir, err = os.MkdirTemp("", "darter-cluster-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(c.dir)
		stop = syscall.SIGKILL // nothing is to be saved
	}
	reaper, lifeline, err := startReaper()
	if err != nil {
		return err
	}
	defer func() {
		for _, child := range c.children {
			_ = child.Process.Signal(stop) // fails if it has ended
		}
		c.running.Wait()
		lifeline.Close()
		_ = reaper.Wait() // it ends by its own signal
	}()
	c.exits = make(chan int, c.nodes)
	for i := range c.nodes {
		if err := c.start(i, reaper.Process.Pid); err != nil {
			return err
		}
	}
	if err = o.awaitForming(ctx, c); err == nil {
		err = o.showStatus(ctx)
	}
	if ctx.Err() != nil {
		return nil
	} else if err != nil {
		return err
	}
	o.say("")
	for i, child := range c.children {
		o.say("%s is process %d, and logs to %s", loopback(c.port+i), child.Process.Pid, c.logPath(i))
	}
	o.say("\nConnect with `redis-cli -c -p %d`. The console is at %s/. Ctrl-C stops the cluster.", c.port, o.url)
	for range c.nodes {
		select {
		case <-ctx.Done():
			return nil
		case i := <-c.exits:
			o.say("%s has ended: %v", loopback(c.port+i), c.children[i].ProcessState)
		}
	}
	return errors.New("every node has ended")
}

func loopback(port int) string { return net.JoinHostPort("127.0.0.1", strconv.Itoa(port)) }

// checkPorts comes first, or the new nodes would join whatever has the first port.
func (c *localCluster) checkPorts() error {
	if c.nodes < 1 || c.nodes > maxLocalNodes || c.port < 1 || c.httpPort < 1 {
		return fmt.Errorf("--nodes must be from 1 to %d, and the ports above 0", maxLocalNodes)
	}
	for i := range c.nodes {
		for _, port := range []int{c.port + i, c.httpPort + i} {
			listener, err := net.Listen("tcp", loopback(port))
			if err != nil {
				return fmt.Errorf("%w; choose others with --port and --http-port", err)
			}
			defer listener.Close()
		}
	}
	return nil
}

func (c *localCluster) logPath(i int) string {
	return filepath.Join(c.dir, fmt.Sprint("node-", i+1), "darter.log")
}

func (c *localCluster) start(i, processGroup int) error {
	dir := filepath.Dir(c.logPath(i))
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	log, err := os.Create(c.logPath(i))
	if err != nil {
		return err
	}
	defer log.Close()
	args := []string{
		"--bind", "127.0.0.1", "--port", strconv.Itoa(c.port + i), "--http-port", strconv.Itoa(c.httpPort + i), "--dir", dir,
		"--shards", "1", "--cluster-enabled", "yes", "--cluster-replicas", strconv.Itoa(c.replicas),
	}
	if i > 0 {
		args = append(args, "--cluster-join", loopback(c.port))
	}
	child, err := thisProgram(processGroup, append(args, c.settings...)...)
	if err == nil {
		child.Stdout, child.Stderr = log, log
		err = child.Start()
	}
	if err == nil {
		c.children = append(c.children, child)
		c.running.Go(func() {
			_ = child.Wait() // the outcome is in ProcessState
			c.exits <- i
		})
	}
	return err
}

func (o *operator) awaitForming(ctx context.Context, c *localCluster) (err error) {
	if i := slices.Index(c.settings, "--requirepass"); i >= 0 && i+1 < len(c.settings) && o.password == "" {
		o.password = c.settings[i+1]
	}
	o.url = "http://" + loopback(c.httpPort)
	o.admin, err = o.connect(ctx)
	if err != nil {
		return err
	}
	bar := o.progress()
	defer bar.clear()
	for giveUp := time.After(formTimeout); ; {
		status, err := o.admin.Status(ctx, new(pb.StatusRequest))
		up := len(slices.DeleteFunc(slices.Clone(status.GetNodes()), (*pb.ClusterNode).GetDown))
		if up >= c.nodes && status.HasMajority && status.Pending == "" {
			return nil
		}
		bar.show("forming", int64(up), int64(c.nodes))
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-giveUp:
			return errors.Join(fmt.Errorf("the cluster has not formed in %v: %d nodes are up; %s", formTimeout, up, status.GetPending()), err)
		case i := <-c.exits:
			log, _ := os.ReadFile(c.logPath(i)) // without it there is still the exit status
			return fmt.Errorf("%s did not start (%v):\n%s", loopback(c.port+i), c.children[i].ProcessState, strings.TrimSpace(string(log)))
		case <-time.After(pollInterval):
		}
	}
}

// thisProgram prepares a child in a process group, or with 0 in a new one.
func thisProgram(processGroup int, args ...string) (*exec.Cmd, error) {
	path, err := os.Executable()
	child := exec.Command(path, args...)
	child.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pgid: processGroup}
	return child, err
}

// startReaper starts a process that kills its process group when the lifeline closes, as
// it does however this process ends.
func startReaper() (reaper *exec.Cmd, lifeline io.Closer, err error) {
	reaper, err = thisProgram(0, "cluster", "reaper")
	if err != nil {
		return nil, nil, err
	}
	lifeline, err = reaper.StdinPipe()
	if err != nil {
		return nil, nil, err
	}
	return reaper, lifeline, reaper.Start()
}

func reaperCommand() *cobra.Command {
	return &cobra.Command{Use: "reaper", Hidden: true, RunE: func(*cobra.Command, []string) error {
		_, _ = io.Copy(io.Discard, os.Stdin) // an error, too, is the lifeline's end
		// A process group has this process's id only if this process leads it.
		return syscall.Kill(-os.Getpid(), syscall.SIGKILL)
	}}
}

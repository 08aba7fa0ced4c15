// Package bench is the darter bench command: the flags, progress and report
// around the load generator in bench/load. The side-by-side comparison that
// make bench runs is bench/compare.
package bench

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench/load"
)

type options struct {
	host, socket   string
	port           uint16
	user, password string
	tls            tlsOptions
	config         load.Config
	duration       time.Duration
	rate           uint
	fill           bool
	json, quiet    bool
}

// report is the command's JSON output.
type report struct {
	Config load.Config  `json:"config"`
	Fill   *load.Result `json:"fill,omitempty"`
	Run    *load.Result `json:"run,omitempty"`
}

// Command returns the bench subcommand.
func Command() *cobra.Command {
	o := options{config: load.Default()}
	cmd := &cobra.Command{
		Use:   "bench",
		Short: "Put load on any RESP server and report throughput and latency",
		Long: "Put load on any RESP server and report throughput and latency.\n\n" +
			"It overwrites keys in database 0 whose names are key:, hash:, list:, set:, zset: or\n" +
			"stream: and twelve digits. Any error reply ends the run with a failure.",
		Example: "  darter bench --fill --pipeline 16\n" +
			"  darter bench --workload hash --keys 100000 --writes 50 --zipf 0.99 --json",
		Args:         cobra.NoArgs,
		SilenceUsage: true,
		RunE: func(cmd *cobra.Command, _ []string) error {
			return o.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	f, c := cmd.Flags(), &o.config
	f.SortFlags = false
	f.StringVar(&o.host, "host", "127.0.0.1", "the server's host")
	f.Uint16VarP(&o.port, "port", "p", 6379, "the server's port")
	f.StringVarP(&o.socket, "socket", "s", "", "a Unix socket, instead of the host and port")
	f.StringVar(&o.user, "user", "", "the user to log in as")
	f.StringVarP(&o.password, "password", "a", "", "the password to log in with")
	o.tls.addFlags(cmd)
	f.StringVarP(&c.Workload, "workload", "w", c.Workload, "one of "+strings.Join(load.Workloads(), ", "))
	f.IntVarP(&c.Connections, "connections", "c", c.Connections, "connections that send requests")
	f.IntVarP(&c.Pipeline, "pipeline", "P", c.Pipeline, "operations that a connection sends before it waits")
	f.IntVar(&c.Threads, "threads", c.Threads, "event loops that share the connections")
	f.IntVarP(&c.Keys, "keys", "k", c.Keys, "distinct keys")
	f.IntVar(&c.Members, "members", c.Members, "distinct fields or members of each hash, set or sorted set")
	f.IntVarP(&c.ValueBytes, "value-size", "d", c.ValueBytes, "bytes in a value")
	f.IntVar(&c.WritePercent, "writes", c.WritePercent, "percentage of writes, where the workload both reads and writes")
	f.Float64Var(&c.Zipf, "zipf", c.Zipf, "draw keys from a Zipf distribution with this exponent, such as 0.99 (default uniform)")
	f.IntVar(&c.Subscribers, "subscribers", c.Subscribers, "connections that listen to the publish workload")
	f.Uint64Var(&c.Seed, "seed", c.Seed, "seed of the keys, the mix and the value")
	f.UintVar(&o.rate, "rate", 0, "operations a second, with latency from when each batch was due; keeps each thread's core busy (default as many as the server takes)")
	f.BoolVar(&o.fill, "fill", false, "write every key first")
	f.DurationVarP(&o.duration, "duration", "t", 10*time.Second, "how long to run; 0 with --fill only fills")
	f.BoolVar(&o.json, "json", false, "print the result as JSON")
	f.BoolVarP(&o.quiet, "quiet", "q", false, "show no progress")
	return cmd
}

func (o *options) run(ctx context.Context, stdout, stderr io.Writer) error {
	if o.duration < 0 || o.duration == 0 && !o.fill {
		return fmt.Errorf("the duration must be positive, not %v", o.duration)
	}
	generator, err := load.New(o.config)
	if err != nil {
		return err
	}
	generator.Rate, generator.Spin = float64(o.rate), true
	target := o.target()
	target.TLS, err = o.tls.config(o.host)
	if err != nil {
		return err
	}
	if o.quiet {
		stderr = io.Discard
	}
	phase := func(name string, measure func() (load.Result, error)) (*load.Result, error) {
		bar := newProgressBar(stderr, name)
		generator.OnProgress = bar.show
		result, err := measure()
		_ = bar.Clear()
		if err == nil && !o.json {
			printResult(stdout, name, result)
		}
		return &result, err
	}

	r := report{Config: o.config}
	if o.fill {
		r.Fill, err = phase("fill", func() (load.Result, error) { return generator.Fill(ctx, target) })
	}
	if err == nil && o.duration > 0 {
		r.Run, err = phase(o.config.Workload, func() (load.Result, error) { return generator.Run(ctx, target, o.duration) })
	}
	if err != nil || !o.json {
		return err
	}
	encoder := json.NewEncoder(stdout)
	encoder.SetIndent("", "  ")
	return encoder.Encode(r)
}

func (o *options) target() load.Target {
	t := load.Target{Network: "unix", Address: o.socket, User: o.user, Password: o.password}
	if o.socket == "" {
		t.Network, t.Address = "tcp", net.JoinHostPort(o.host, strconv.Itoa(int(o.port)))
	}
	return t
}

func printResult(w io.Writer, name string, r load.Result) {
	fmt.Fprintf(w, "%s: %.0f ops/s (%d operations in %.2f s, %d misses", name, r.OpsPerSecond, r.Operations, r.Seconds, r.Misses)
	if r.Messages > 0 {
		fmt.Fprintf(w, ", %d messages delivered", r.Messages)
	}
	l := r.Latency
	fmt.Fprintf(w, ")\n  batch latency, µs: p50 %.0f, p90 %.0f, p99 %.0f, p99.9 %.0f, max %.0f\n", l.P50, l.P90, l.P99, l.P999, l.Max)
}

// progressBar shows how far a phase is, and its rate since the last update.
type progressBar struct {
	*progressbar.ProgressBar
	name string
	last load.Progress
}

func newProgressBar(w io.Writer, name string) *progressBar {
	return &progressBar{name: name, ProgressBar: progressbar.NewOptions(100, progressbar.OptionSetWriter(w))}
}

func (b *progressBar) show(p load.Progress) {
	rate := float64(p.Operations-b.last.Operations) / (p.Elapsed - b.last.Elapsed).Seconds()
	b.last = p
	b.Describe(fmt.Sprintf("%s: %9.0f ops/s", b.name, rate))
	_ = b.Set(int(p.Fraction * 100)) // a terminal that cannot be drawn on must not end the run
}

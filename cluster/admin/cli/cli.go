// Package cli is `darter cluster`: the admin service's client, and a launcher of local clusters.
package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"
	"time"

	"connectrpc.com/connect"
	"github.com/schollz/progressbar/v3"
	"github.com/spf13/cobra"
	"golang.org/x/term"
	"google.golang.org/protobuf/encoding/protojson"
	"google.golang.org/protobuf/proto"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
)

// operator is one run of a subcommand.
type operator struct {
	target
	json  bool
	admin pb.AdminClient
	out   io.Writer
}

// Command returns `darter cluster`.
func Command() *cobra.Command {
	o := new(operator)
	cmd := &cobra.Command{
		Use: "cluster", Short: "Inspect and steer a cluster, or run one on this machine.",
		Args: cobra.NoArgs, RunE: func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
	}
	o.declare(cmd)
	cmd.PersistentFlags().BoolVar(&o.json, "json", false, "print the result as JSON, and no progress")
	cmd.AddCommand(o.statusCommand(), o.snapshotCommand(), o.restoreCommand(), o.scaleCommand(), o.drainCommand(),
		o.rebalanceCommand(), o.failoverCommand(), o.recoverCommand(), o.verifyCommand(), o.upCommand(), reaperCommand())
	return cmd
}

type action func(ctx context.Context, args []string) error

// interruptible ends an action's context at the first Ctrl-C, and the process at the second.
func (o *operator) interruptible(run action) func(*cobra.Command, []string) error {
	return func(cmd *cobra.Command, args []string) error {
		ctx, stop := signal.NotifyContext(cmd.Context(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
		defer stop()
		context.AfterFunc(ctx, stop)
		o.out = cmd.OutOrStdout()
		err := run(ctx, args)
		if err != nil && ctx.Err() != nil {
			return errors.New("interrupted; the cluster carries on with any order that it has taken")
		}
		if refusal, ok := err.(*connect.Error); ok { //nolint:errorlint // One that is wrapped has more to say.
			return errors.New(refusal.Message())
		}
		return err
	}
}

// connected is interruptible for an action that needs the admin service.
func (o *operator) connected(run action) func(*cobra.Command, []string) error {
	return o.interruptible(func(ctx context.Context, args []string) (err error) {
		o.admin, err = o.connect(ctx)
		if err != nil {
			return err
		}
		return run(ctx, args)
	})
}

// say prints a line for people.
func (o *operator) say(format string, args ...any) {
	if !o.json {
		fmt.Fprintf(o.out, format+"\n", args...)
	}
}

// result prints a message for programs.
func (o *operator) result(message proto.Message) error {
	if !o.json {
		return nil
	}
	text, err := protojson.MarshalOptions{UseProtoNames: true, EmitDefaultValues: true, Indent: "  "}.Marshal(message)
	if err == nil {
		_, err = fmt.Fprintf(o.out, "%s\n", text)
	}
	return err
}

// progress is a bar on a terminal, and nothing elsewhere.
type progress struct{ bar *progressbar.ProgressBar }

const progressSteps = 1000

func (o *operator) progress() progress {
	shown := !o.json && term.IsTerminal(int(os.Stderr.Fd()))
	// It has a step to spare, since a bar that has once been full stays so.
	return progress{progressbar.NewOptions(progressSteps+1, progressbar.OptionSetWriter(os.Stderr), progressbar.OptionSetVisibility(shown),
		progressbar.OptionThrottle(50*time.Millisecond), progressbar.OptionSetPredictTime(false), progressbar.OptionShowDescriptionAtLineEnd())}
}

func (p progress) show(what string, done, total int64) {
	p.bar.Describe(what)
	_ = p.bar.Set64(progressSteps * min(done, total) / max(total, 1)) // the work matters more than its picture
}

func (p progress) clear() { _ = p.bar.Clear() }

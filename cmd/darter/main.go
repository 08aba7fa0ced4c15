// Command darter is an in-memory data store that speaks the Redis protocol.
package main

import (
	"fmt"
	"os"
	"slices"

	"github.com/spf13/cobra"

	"github.com/darterdb/darter/bench"
	"github.com/darterdb/darter/cluster/admin/cli"
	"github.com/darterdb/darter/cluster/importer"
	"github.com/darterdb/darter/persist/check"
)

func main() {
	if err := rootCommand().Execute(); err != nil {
		fmt.Fprintln(os.Stderr, "darter:", err)
		os.Exit(1)
	}
}

func rootCommand() *cobra.Command {
	root := withSettings("darter", "An in-memory data store that speaks the Redis protocol.", (*node).serve)
	root.SilenceErrors, root.SilenceUsage = true, true
	root.AddCommand(
		bench.Command(),
		check.Command(),
		cli.Command(),
		importer.Command(),
		versionCommand(),
		withSettings("topology", "Print the machine's cores and NUMA nodes, and where each shard would go.", (*node).describe),
	)
	return root
}

// withSettings makes a command that takes settings in redis-server's syntax, which
// is not that of ordinary flags.
func withSettings(name, summary string, run func(*node) error) *cobra.Command {
	return &cobra.Command{
		Use: name + " [FILE] [--name value ...]", Short: summary,
		Args: cobra.ArbitraryArgs, DisableFlagParsing: true, DisableFlagsInUseLine: true, ValidArgsFunction: completeSettings,
		RunE: func(cmd *cobra.Command, args []string) error {
			n := newNode()
			switch {
			case slices.Contains(args, "--help") || slices.Equal(args, []string{"-h"}):
				fmt.Printf("%s\n\n%s\nSettings, also read from FILE and from DARTER_NAME in the environment:\n%s", summary, cmd.UsageString(), n.engine.Config.Help())
				return nil
			case slices.Equal(args, []string{"--version"}) || slices.Equal(args, []string{"-v"}):
				fmt.Println(version())
				return nil
			}
			if err := n.engine.Config.Load(args, os.Environ()); err != nil {
				return err
			}
			return run(n)
		},
	}
}

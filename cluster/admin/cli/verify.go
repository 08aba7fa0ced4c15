package cli

import (
	"context"
	"fmt"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/engine/config"
)

// So many keys and ranges of slots are printed for people. JSON has the rest.
const shownKeys, shownRanges = 10, 10

func (o *operator) verifyCommand() *cobra.Command {
	request := new(pb.VerifyRequest)
	var memory string
	cmd := &cobra.Command{
		Use: "verify", Short: "Compare each replica's keys, and each AOF, with the primary's keys.", Args: cobra.NoArgs,
		RunE: o.connected(func(ctx context.Context, _ []string) (err error) {
			request.AofMemoryBytes, err = config.ParseBytes(memory)
			if err != nil {
				return fmt.Errorf("--aof-memory %s: %w", memory, err)
			}
			response, err := o.admin.Verify(ctx, request)
			if err != nil {
				return err
			}
			if err := o.showCopies(response); err != nil {
				return err
			}
			switch total := len(response.Copies); {
			case response.Differing > 0:
				return fmt.Errorf("%d of %d copies differ from their primary, and %d could not be checked", response.Differing, total, response.Unchecked)
			case response.Unchecked > 0:
				return fmt.Errorf("%d of %d copies could not be checked; no other differs", response.Unchecked, total)
			}
			o.say("\nEvery copy is the same as its primary.")
			return nil
		}),
	}
	cmd.Flags().BoolVar(&request.SkipAof, "no-aof", false, "compare only the keys in memory")
	cmd.Flags().StringVar(&memory, "aof-memory", "0", "the memory in which each node replays its AOF; 0 is a quarter of what its keys take, and at least 64mb")
	return cmd
}

func (o *operator) showCopies(response *pb.VerifyResponse) error {
	if o.json {
		return o.result(response)
	}
	table := tabwriter.NewWriter(o.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "GROUP\tNODE\tADDRESS\tCOPY\tKEYS\tRESULT")
	for _, c := range response.Copies {
		keys := fmt.Sprint(c.Keys)
		if c.Reason != "" {
			keys = "-"
		}
		fmt.Fprintf(table, "%d\t%.8s\t%s\t%s\t%s\t%s\n", c.Group, c.Node, c.Address, c.Kind, keys, describeVerdict(c))
		for _, key := range c.DifferingKeys[:min(len(c.DifferingKeys), shownKeys)] {
			fmt.Fprintf(table, "\t\t\t\t\t  %s: \"%s\" in database %d\n", key.How, key.Name, key.Db)
		}
	}
	return table.Flush()
}

func describeVerdict(c *pb.VerifiedCopy) string {
	if c.Reason != "" {
		return c.Verdict + ": " + c.Reason
	}
	var places []string
	if ranges := strings.Fields(c.Slots); len(ranges) > shownRanges {
		places = append(places, fmt.Sprintf("%d slots, from %s", c.SlotCount, strings.Join(ranges[:shownRanges], " ")))
	} else if len(ranges) > 0 {
		places = append(places, "slots "+c.Slots)
	}
	if c.FunctionsDiffer {
		places = append(places, "its functions")
	}
	if len(places) == 0 {
		return c.Verdict
	}
	return c.Verdict + " in " + strings.Join(places, ", and in ")
}

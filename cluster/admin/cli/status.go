package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
)

func (o *operator) statusCommand() *cobra.Command {
	var check bool
	cmd := &cobra.Command{
		Use: "status", Short: "Show the groups, nodes, moves and problems.", Args: cobra.NoArgs,
		RunE: o.connected(func(ctx context.Context, _ []string) error {
			status, err := o.admin.Status(ctx, &pb.StatusRequest{CountKeys: true})
			if err != nil {
				return err
			}
			if err := o.printStatus(status); err != nil || !check {
				return err
			}
			return checkStatus(status)
		}),
	}
	cmd.Flags().BoolVar(&check, "check", false, "exit with an error if the cluster has any problem")
	return cmd
}

// checkStatus also looks at the majority and the groups, since a node of version 0.1.0 lists no problems.
func checkStatus(status *pb.StatusResponse) error {
	switch {
	case len(status.Problems) > 0:
		return errors.New("the cluster has " + countProblems(status))
	case !status.HasMajority:
		return errors.New("no majority of the voters answers")
	}
	return lostGroup(status)
}

func countProblems(status *pb.StatusResponse) string {
	if len(status.Problems) == 1 {
		return "1 problem"
	}
	return fmt.Sprint(len(status.Problems), " problems")
}

func (o *operator) showStatus(ctx context.Context) error {
	status, err := o.admin.Status(ctx, &pb.StatusRequest{CountKeys: true})
	if err != nil {
		return err
	}
	return o.printStatus(status)
}

func (o *operator) printStatus(status *pb.StatusResponse) error {
	if o.json {
		return o.result(status)
	}
	o.say("Cluster %.8s, epoch %d, %s replication: %s.\n", status.Cluster, status.Epoch, status.ReplicationMode, verdict(status))
	table := tabwriter.NewWriter(o.out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "GROUP\tSLOTS\tNODE\tADDRESS\tZONE\tROLE\tKEYS\tOFFSET\tVERSION\tNOTES")
	for _, g := range append(slices.Clone(status.Groups), new(pb.ClusterGroup)) {
		group := "-\t"
		if g.Id != 0 {
			group = fmt.Sprintf("%d %s\t%d", g.Id, g.State, g.SlotCount)
		}
		for _, primary := range []bool{true, false} {
			for _, n := range status.Nodes {
				if n.Group == g.Id && (n.Role == "primary") == primary {
					fmt.Fprintf(table, "%s\t%.8s\t%s\t%s\t%s\t%d\t%d\t%s\t%s\n",
						group, n.Id, n.Address, cmp.Or(n.Zone, "-"), n.Role, n.Keys, n.Offset, cmp.Or(n.Version, "-"), notes(n))
					group = "\t"
				}
			}
		}
		if g.Id != 0 && group != "\t" {
			fmt.Fprintf(table, "%s\t\t\t\t\t\t\t\tall its nodes are forgotten\n", group)
		}
	}
	if err := table.Flush(); err != nil {
		return err
	}
	for _, move := range status.Moves {
		o.say("Moving %d slots from group %d to group %d: %d of about %d keys.", move.SlotCount, move.From, move.To, move.KeysSent, move.KeysEstimate)
	}
	for _, p := range status.Problems {
		o.say("\n%s %s: %s\n  %s", strings.ToUpper(p.Severity), p.Kind, p.Message, p.Remedy)
	}
	return nil
}

// verdict sums up the problems, and what the cluster is doing.
func verdict(status *pb.StatusResponse) string {
	var parts []string
	if len(status.Problems) > 0 {
		parts = append(parts, countProblems(status))
	}
	if doing := activity(status); doing != "" {
		parts = append(parts, doing)
	}
	return cmp.Or(strings.Join(parts, "; "), "all is well")
}

func activity(status *pb.StatusResponse) string {
	switch {
	case !status.HasMajority:
		return "no majority of the voters answers, so this may be out of date"
	case lostGroup(status) != nil:
		return lostGroup(status).Error()
	case status.Hold != "":
		return "a " + status.Hold + " is running"
	case status.AwaitsRebalance:
		return fmt.Sprintf("%d slots wait for `darter cluster rebalance`", status.SlotsToMove)
	case status.Pending != "":
		return status.Pending
	case slices.ContainsFunc(status.Nodes, (*pb.ClusterNode).GetDown):
		return "not all nodes are up"
	}
	return ""
}

func lostGroup(status *pb.StatusResponse) error {
	for _, g := range status.Groups {
		if g.State == "lost" {
			return fmt.Errorf("group %d is lost; start its nodes, or see `darter cluster recover`", g.Id)
		}
	}
	return nil
}

func notes(n *pb.ClusterNode) string {
	var words []string
	for word, applies := range map[string]bool{"down": n.Down, "draining": n.Draining, "leader": n.Leader, "voter": n.Voter && !n.Leader} {
		if applies {
			words = append(words, word)
		}
	}
	slices.Sort(words)
	return strings.Join(words, ", ")
}

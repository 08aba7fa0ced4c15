package cli

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/planner"
)

const (
	pollInterval = 50 * time.Millisecond
	// leaderlessLimit is far longer than an election.
	leaderlessLimit = time.Minute
	// noRoomLimit lets a node drop the keys that it has given away, and report that.
	noRoomLimit = 3 * time.Second
)

func (o *operator) scaleCommand() *cobra.Command {
	var groups, replicas int32
	var folder string
	var noSnapshot bool
	cmd := &cobra.Command{
		Use: "scale [--groups N] [--replicas N]", Args: cobra.NoArgs,
		Short: "Take a snapshot, then change the number of groups or replicas.",
	}
	flags := cmd.Flags()
	flags.Int32Var(&groups, "groups", 0, "the number of groups; 0 is as many as the nodes fill")
	flags.Int32Var(&replicas, "replicas", 0, "the replicas in each group")
	flags.StringVar(&folder, "snapshot-dir", "", "the new folder for the snapshot (default darter-snapshot-TIME)")
	flags.BoolVar(&noSnapshot, "no-snapshot", false, "take no snapshot first")
	cmd.MarkFlagsOneRequired("groups", "replicas")
	cmd.MarkFlagsMutuallyExclusive("snapshot-dir", "no-snapshot")
	cmd.RunE = o.connected(func(ctx context.Context, _ []string) error {
		request := new(pb.ScaleRequest)
		if flags.Changed("groups") {
			request.Groups = &groups
		}
		if flags.Changed("replicas") {
			request.Replicas = &replicas
		}
		if folder == "" {
			folder = time.Now().Format("darter-snapshot-20060102-150405")
		}
		if !noSnapshot {
			if _, err := o.admin.Scale(ctx, &pb.ScaleRequest{Groups: request.Groups, Replicas: request.Replicas, DryRun: true}); err != nil {
				return err
			}
			if _, err := o.snapshot(ctx, folder); err != nil {
				return err
			}
		}
		if _, err := o.admin.Scale(ctx, request); err != nil {
			return err
		}
		return o.follow(ctx)
	})
	return cmd
}

func (o *operator) drainCommand() *cobra.Command {
	var undo bool
	cmd := &cobra.Command{
		Use: "drain NODE", Short: "Move a node's work to the others, so that it can be stopped.", Args: cobra.ExactArgs(1),
		RunE: o.connected(func(ctx context.Context, args []string) error {
			if _, err := o.admin.Drain(ctx, &pb.DrainRequest{Node: args[0], Undo: undo}); err != nil {
				return err
			}
			return o.follow(ctx)
		}),
	}
	cmd.Flags().BoolVar(&undo, "undo", false, "let the node take work again")
	return cmd
}

func (o *operator) rebalanceCommand() *cobra.Command {
	return &cobra.Command{
		Use: "rebalance", Short: "Even out the slots, under cluster-rebalance manual.", Args: cobra.NoArgs,
		RunE: o.connected(func(ctx context.Context, _ []string) error {
			if _, err := o.admin.Rebalance(ctx, new(pb.RebalanceRequest)); err != nil {
				return err
			}
			return o.follow(ctx)
		}),
	}
}

// follow shows the cluster's work until it is at rest, and then its status.
func (o *operator) follow(ctx context.Context) error {
	bar, total, led := o.progress(), int64(0), time.Now()
	hadRoom := time.Now()
	defer bar.clear()
	for ; ; time.Sleep(pollInterval) {
		status, err := o.admin.Status(ctx, new(pb.StatusRequest))
		switch {
		case err != nil:
			return err
		case !status.HasMajority && time.Since(led) > leaderlessLimit:
			return errors.New("the order stands, but the cluster has lost its majority")
		case !status.HasMajority:
			continue
		case lostGroup(status) != nil:
			return errors.Join(errors.New("the order stands, but cannot be finished yet"), lostGroup(status))
		case strings.HasPrefix(status.Pending, planner.NoRoom):
			if time.Since(hadRoom) > noRoomLimit {
				return errors.New("the order stands, but " + status.Pending)
			}
			continue
		case status.AwaitsRebalance:
			// A group that forms late has missed the rebalance that the order asked for.
			if _, err := o.admin.Rebalance(ctx, new(pb.RebalanceRequest)); err != nil {
				return err
			}
		case status.Pending == "":
			bar.clear()
			return o.showStatus(ctx)
		}
		hadRoom = time.Now()
		left := int64(status.SlotsToMove)
		total = max(total, left)
		led = time.Now()
		for _, move := range status.Moves {
			left -= int64(move.SlotCount) * move.KeysSent / max(move.KeysEstimate, 1)
		}
		bar.show(verdict(status), total-left, total)
	}
}

func (o *operator) failoverCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use: "failover NODE", Short: "Promote a replica, or replace a primary with its best one.", Args: cobra.ExactArgs(1),
		RunE: o.connected(func(ctx context.Context, args []string) error {
			response, err := o.admin.Failover(ctx, &pb.FailoverRequest{Node: args[0], Force: force})
			if err != nil {
				return err
			}
			o.say("%s is the primary of group %d.", response.Primary, response.Group)
			return o.result(response)
		}),
	}
	cmd.Flags().BoolVar(&force, "force", false, "in a lost group, promote the node whatever writes it lacks")
	return cmd
}

func (o *operator) recoverCommand() *cobra.Command {
	request := new(pb.RecoverRequest)
	cmd := &cobra.Command{
		Use: "recover", Short: "Give the slots of groups that are gone to the others, warm from the copies on peers.", Args: cobra.NoArgs,
		RunE: o.connected(func(ctx context.Context, _ []string) error {
			response, err := o.admin.Recover(ctx, request)
			if err != nil {
				return err
			}
			o.describeRecovery(request, response)
			return o.result(response)
		}),
	}
	cmd.Flags().BoolVar(&request.ForceMajority, "force-majority", false, "first start the cluster's decisions afresh from this node; the lost voters must be off")
	cmd.Flags().BoolVar(&request.Empty, "empty", false, "leave the slots empty, although there are copies")
	return cmd
}

func (o *operator) describeRecovery(request *pb.RecoverRequest, response *pb.RecoverResponse) {
	if request.ForceMajority {
		o.say("The cluster has a majority again.")
	}
	cold := response.Slots
	for _, group := range response.Groups {
		o.say("Group %d is given up, and the others have its slots.", group)
	}
	for _, c := range response.Copies {
		cold -= c.Slots
		o.say("%d slots got %d keys from the copy on %s, saved %s.", c.Slots, c.Keys, c.Node, time.Unix(c.SavedAtUnixSeconds, 0).Format(time.DateTime))
	}
	if cold > 0 {
		o.say("%d slots start empty.", cold)
	} else if len(response.Groups) == 0 {
		o.say("No group is gone.")
	}
	for _, warning := range response.Warnings {
		o.say("Warning: %s", warning)
	}
}

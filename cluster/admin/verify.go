package admin

import (
	"context"
	"strconv"

	"golang.org/x/sync/errgroup"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/cluster/verify"
)

// verifiedAtOnce bounds the groups whose digests this node holds.
const verifiedAtOnce = 4

func (s *service) Verify(ctx context.Context, request *pb.VerifyRequest) (*pb.VerifyResponse, error) {
	m, err := s.current()
	if err != nil {
		return nil, err
	}
	if request.AofMemoryBytes < 0 {
		return nil, refuse("the memory for replaying an AOF is negative")
	}
	options := verify.Options{SkipAOF: request.SkipAof, AOFMemoryBytes: request.AofMemoryBytes}
	findings := make([][]verify.Finding, len(m.Groups))
	var jobs errgroup.Group
	jobs.SetLimit(verifiedAtOnce)
	for i := range m.Groups {
		jobs.Go(func() error {
			findings[i] = s.verifier.Group(ctx, m, &m.Groups[i], options)
			return ctx.Err()
		})
	}
	if err := jobs.Wait(); err != nil {
		return nil, failure(err)
	}
	response := new(pb.VerifyResponse)
	for i := range m.Groups {
		if len(findings[i]) == 0 {
			response.Unchecked++
			response.Copies = append(response.Copies, &pb.VerifiedCopy{
				Group: int32(m.Groups[i].ID), Verdict: string(verify.Unchecked), Reason: "all its nodes are forgotten",
			})
		}
		for _, f := range findings[i] {
			response.Copies = append(response.Copies, describeFinding(m.Groups[i].ID, &f))
			switch f.Verdict {
			case verify.Differs:
				response.Differing++
			case verify.Unchecked:
				response.Unchecked++
			}
		}
	}
	return response, nil
}

func describeFinding(group int, f *verify.Finding) *pb.VerifiedCopy {
	described := &pb.VerifiedCopy{
		Group: int32(group), Node: f.Node.ID, Address: f.Node.Address(), Kind: "memory", Verdict: string(f.Verdict), Reason: f.Reason,
		Keys: f.Keys, Slots: f.Slots.String(), SlotCount: int32(f.Slots.Len()), FunctionsDiffer: f.Functions,
	}
	if f.AOF {
		described.Kind = "aof"
	}
	for _, key := range f.Named {
		quoted := strconv.Quote(string(key.Name))
		described.DifferingKeys = append(described.DifferingKeys, &pb.DifferingKey{Db: int32(key.DB), Name: quoted[1 : len(quoted)-1], How: key.How})
	}
	return described
}

package memory

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/headroom"
	"github.com/darterdb/darter/shard"
)

type policy struct {
	name         string
	order        shard.Order
	onlyVolatile bool
}

const noEviction = "noeviction"

var policies = [...]policy{
	{"volatile-lru", shard.LeastRecent, true},
	{"volatile-lfu", shard.LeastFrequent, true},
	{"volatile-random", shard.AnyOrder, true},
	{"volatile-ttl", shard.SoonestDeadline, true},
	{"volatile-lrm", shard.LeastRecentlyChanged, true},
	{"allkeys-lru", shard.LeastRecent, false},
	{"allkeys-lfu", shard.LeastFrequent, false},
	{"allkeys-random", shard.AnyOrder, false},
	{"allkeys-lrm", shard.LeastRecentlyChanged, false},
	{name: noEviction},
}

// amount is a size, or a percentage of another.
type amount struct {
	n       int64
	percent bool
}

func parseAmount(text string, _ amount) (amount, error) {
	if digits, isPercent := strings.CutSuffix(text, "%"); isPercent {
		if n, err := strconv.ParseUint(digits, 10, 63); err == nil && n > 100 {
			return amount{}, errors.New("percentage argument must be less or equal to 100")
		} else if err == nil {
			return amount{int64(n), n > 0}, nil
		}
	} else if n, err := config.ParseBytes(text); err == nil {
		return amount{n: n}, nil
	}
	return amount{}, errors.New("argument must be a memory or percent value")
}

func (a amount) String() string {
	if a.percent {
		return strconv.FormatInt(a.n, 10) + "%"
	}
	return strconv.FormatInt(a.n, 10)
}

func (a amount) of(whole func() int64) int64 {
	if a.percent {
		return int64(float64(whole()) * float64(a.n) / 100)
	}
	return a.n
}

type settings struct {
	limit, clientLimit        *config.Value[amount]
	policy                    *config.String
	samples, logFactor, decay *config.Int
}

func declareSettings(t *config.Table) settings {
	var names []string
	for _, p := range policies {
		names = append(names, p.name)
	}
	return settings{
		limit: config.Custom(t, config.Spec{Name: "maxmemory", Default: "0",
			Help: "The most memory to use: a size, or a percentage such as 75% of what the process may have: the machine's memory, " +
				"or a cgroup's limit or a ulimit if that is less. 0 means no limit."}, parseAmount, amount.String),
		clientLimit: config.Custom(t, config.Spec{Name: "maxmemory-clients", Default: "0",
			Help: "The most memory for all clients' buffers, subscriptions and other state together: a size, or a percentage of maxmemory. Above it " +
				"the clients that hold the most are closed. 0 means no limit."}, parseAmount, amount.String),
		policy: t.Enum(config.Spec{Name: "maxmemory-policy", Default: noEviction,
			Help: "Which keys are evicted at maxmemory. With none to evict, commands that need memory are refused."}, names...),
		samples: t.Int(config.Spec{Name: "maxmemory-samples", Default: "5",
			Help: "How many keys are compared for each one evicted. More is more exact, and slower."}, 1, math.MaxInt32),
		logFactor: t.Int(config.Spec{Name: "lfu-log-factor", Default: "10",
			Help: "How much more slowly a key's LFU count rises as it grows."}, 0, math.MaxInt32),
		decay: t.Int(config.Spec{Name: "lfu-decay-time", Default: "1",
			Help: "The idle minutes that take one off a key's LFU count. 0 means never."}, 0, math.MaxInt32),
	}
}

func (s settings) onChange(apply func()) {
	for _, setting := range []interface{ OnChange(func() error) }{s.limit, s.clientLimit, s.policy, s.samples, s.logFactor, s.decay} {
		setting.OnChange(func() error {
			apply()
			return nil
		})
	}
}

const (
	// Eviction starts short of the limit by this share of the room for keys, so that
	// writers seldom wait for another shard.
	marginDivisor = 512
	maxMargin     = 8 << 20
	// maxStride is how much further it then goes, so that most batches evict nothing.
	maxStride = 16 << 10
	// Clients are read from sparingly once their waiting requests pass one of these shares, of
	// maxmemory and of maxmemory-clients.
	waitingDivisor, clientWaitingDivisor = 32, 4
	// Waiting requests evict no keys up to twice the first share, or this much if that is more.
	minWaitingAllowance = 16 << 20
	// minClientLimit keeps a tiny maxmemory-clients from closing whoever would undo it.
	minClientLimit = 128 << 10
)

// rules are the settings as the budget uses them. They are immutable.
type rules struct {
	limit       int64
	start, stop int64 // of eviction
	clientLimit int64
	// These are of requests that wait: how much is read ahead, and how much evicts no keys.
	maxWaiting, waitingAllowance int64
	number                       int // in policies
	evicts                       bool
	shard.Policy
}

func (s settings) policyNumber() int {
	return slices.IndexFunc(policies[:], func(p policy) bool { return p.name == s.policy.Get() })
}

func (s settings) rules(startup int64) *rules {
	r := &rules{limit: s.limit.Get().of(headroom.Available), number: s.policyNumber()}
	r.clientLimit = s.clientLimit.Get().of(func() int64 { return r.limit })
	if r.clientLimit > 0 {
		r.clientLimit = max(r.clientLimit, minClientLimit)
	}
	r.maxWaiting = r.limit / waitingDivisor
	r.waitingAllowance = max(2*r.maxWaiting, minWaitingAllowance)
	if share := r.clientLimit / clientWaitingDivisor; share > 0 && (r.maxWaiting == 0 || share < r.maxWaiting) {
		r.maxWaiting = share
	}
	margin := min(max(r.limit-startup, 0)/marginDivisor, maxMargin)
	r.start = r.limit - margin
	r.stop = r.start - min(margin, maxStride)
	p := policies[r.number]
	r.evicts = p.name != noEviction
	r.Policy = shard.Policy{Order: p.order, OnlyVolatile: p.onlyVolatile, Samples: int(s.samples.Get())}
	return r
}

func (s settings) counting() shard.Counting {
	order := policies[s.policyNumber()].order
	return shard.Counting{
		On: order == shard.LeastFrequent, OnlyChanges: order == shard.LeastRecentlyChanged,
		LogFactor: s.logFactor.Get(), DecayMinutes: s.decay.Get(),
	}
}

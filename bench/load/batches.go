package load

import (
	"cmp"
	"math"
	"math/rand/v2"
)

const (
	// The pool has several operations for each key or member, so that nearly all
	// of them are touched and the server's caches see the whole data set.
	poolCoverage = 4
	minPoolBytes = 4 << 20
	maxPoolBytes = 512 << 20

	valueSizes = 256

	fillPipeline   = 256
	fillBatchBytes = 256 << 10
)

// A batch is what a connection sends before it waits.
type batch struct {
	wire       []byte
	replies    int
	operations int
}

// A source gives one thread its next batch, which has no operations at the end.
type source func() batch

// A pool holds batches back to back.
type pool struct {
	wire     []byte
	batches  []extent
	pipeline int
}

type extent struct{ start, end, replies int }

// members is how many elements t addresses in each key.
func (g *Generator) members(t template) int {
	if t.count(varMember) > 0 {
		return g.config.Members
	}
	return 1
}

// writesBySize returns the write for each size of value, and their mean length. The
// sizes are evenly spread over the doublings from the least to the greatest.
func (g *Generator) writesBySize() (writes []template, meanBytes int) {
	c := g.config
	if c.MinValueBytes == 0 {
		return []template{g.write}, len(g.write.wire)
	}
	sized := *g
	for i := range valueSizes {
		growth := math.Pow(float64(c.ValueBytes)/float64(c.MinValueBytes), float64(i)/(valueSizes-1))
		sized.value = g.value[:min(int(float64(c.MinValueBytes)*growth), c.ValueBytes)]
		writes = append(writes, sized.compile(g.workload.write.request))
		meanBytes += len(writes[i].wire)
	}
	return writes, meanBytes / valueSizes
}

// MeanValueBytes returns the mean size of the values that Run writes.
func (g *Generator) MeanValueBytes() int {
	_, meanBytes := g.writesBySize()
	return len(g.value) - (len(g.write.wire) - meanBytes)
}

func (g *Generator) renderPool() *pool {
	c := g.config
	random := rand.New(rand.NewPCG(c.Seed, 0))
	pickKey := func() int { return random.IntN(c.Keys) }
	if c.Zipf > 0 {
		pickKey = newZipf(random, c.Keys, c.Zipf).next
	}
	picker := func(key func() int) func(variable) int {
		return func(v variable) int {
			switch v {
			case varKey:
				return key()
			case varMember:
				return random.IntN(c.Members)
			default:
				return random.IntN(scoreRange)
			}
		}
	}

	writes, writeBytes := g.writesBySize()
	meanBytes := (writeBytes*c.WritePercent+len(g.read.wire)*(100-c.WritePercent))/100 + 1
	operations := max(poolCoverage*c.Keys*g.members(g.write)/max(g.write.count(varKey), 1), minPoolBytes/meanBytes, 100)
	batches := max(min(operations, cmp.Or(c.PoolBytes, maxPoolBytes)/meanBytes)/c.Pipeline, 1)
	p := &pool{
		wire:     make([]byte, 0, batches*c.Pipeline*meanBytes*11/10),
		batches:  make([]extent, batches),
		pipeline: c.Pipeline,
	}
	readKey, writeKey := pickKey, pickKey
	if g.workload.consumes {
		readKey, writeKey = paired(pickKey, max(batches*c.Pipeline/2, 1))
	}
	pickRead, pickWrite := picker(readKey), picker(writeKey)
	wait := g.compile("WAIT 1 0")
	for i := range p.batches {
		e := &p.batches[i]
		e.start = len(p.wire)
		for range c.Pipeline {
			t, pick := &g.read, pickRead
			if random.IntN(100) < c.WritePercent {
				t, pick = &writes[random.IntN(len(writes))], pickWrite
			}
			p.wire = t.render(p.wire, pick)
			e.replies += t.commands
		}
		if c.Wait {
			p.wire = append(p.wire, wait.wire...)
			e.replies++
		}
		e.end = len(p.wire)
	}
	return p
}

// paired returns two walks round the same n keys, half a turn apart. The pool is sent
// again and again, so a list that got more pushes than pops in it would grow without
// end, and the faster on the faster server.
func paired(pick func() int, n int) (first, second func() int) {
	keys := make([]int, n)
	for i := range keys {
		keys[i] = pick()
	}
	from := func(at int) func() int {
		return func() int {
			at++
			return keys[at%n]
		}
	}
	return from(0), from(n / 2)
}

// cycle goes round the pool without end, from the batch numbered next.
func (p *pool) cycle(next int) source {
	return func() batch {
		e := p.batches[next]
		next++
		if next == len(p.batches) {
			next = 0
		}
		return batch{p.wire[e.start:e.end], e.replies, p.pipeline}
	}
}

// first ends after so many operations.
func (next source) first(operations int) source {
	return func() (b batch) {
		if operations > 0 {
			b = next()
			operations -= b.operations
		}
		return b
	}
}

// fillSource writes each key, or each member of each key, once and in order.
// It serves one connection, since each batch overwrites the one before.
func (g *Generator) fillSource() (next source, total int) {
	t := g.compile(g.workload.fill)
	members := g.members(t)
	total = g.config.Keys * members
	random := rand.New(rand.NewPCG(g.config.Seed, 1))
	done := 0
	pick := func(v variable) int {
		switch v {
		case varKey:
			return done / members
		case varMember:
			return done % members
		default:
			return random.IntN(scoreRange)
		}
	}
	var wire []byte
	return func() batch {
		wire = wire[:0]
		n := 0
		for ; done < total && n < fillPipeline && len(wire) < fillBatchBytes; done, n = done+1, n+1 {
			wire = t.render(wire, pick)
		}
		return batch{wire, n * t.commands, n}
	}, total
}

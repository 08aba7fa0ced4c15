package zset

import (
	"math/rand/v2"
	"strconv"
	"testing"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/shardtest"
)

func BenchmarkUpdate(b *testing.B) {
	for _, size := range []int{100, 100_000} {
		b.Run(strconv.Itoa(size), func(b *testing.B) {
			z := Of(shardtest.Edit(shardtest.New(b), "key", shard.ZSet), Limits{128, 64})
			members := make([][]byte, size)
			for i := range members {
				members[i] = memberNumbered(i)
				z.Add(members[i], float64(rand.IntN(size)), 0)
			}
			for i := 0; b.Loop(); i++ {
				z.Add(members[i%size], float64(rand.IntN(size)), 0)
			}
		})
	}
}

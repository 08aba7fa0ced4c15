package arrays

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

const lastIndex = "18446744073709551614"

// fill makes arrays of every form, with values that Redis saves under each of its tags.
func fill(c *harness.Client, prefix string, random *rand.Rand, size int) {
	values := []any{"", "0", "-1", "007", "short", "not so short", "\x00\xff", "2305843009213693951", "2305843009213693952",
		"-9223372036854775808", "1.0", "-0.0", "1.5", "1.50", "0.1", "1e5", "inf", "4611686018427387904.0", "87537266595848.63"}
	c.Must(append([]any{"ARINSERT", prefix + "small"}, values...)...)
	c.Must("ARSET", prefix+"long", 7, strings.Repeat("long", 20*size), "x")
	c.Must("ARMSET", prefix+"ends", 0, "first", lastIndex, "last")
	c.Must("ARSEEK", prefix+"ends", "18446744073709551615")
	c.Must("PEXPIREAT", prefix+"ends", 4102444800000)

	ring, sparse := []any{"ARRING", prefix + "ring", size * 2 / 3}, []any{"ARMSET", prefix + "sparse"}
	for i := range size {
		f := random.NormFloat64() * math.Pow(10, float64(random.IntN(20)-4))
		ring = append(ring, strconv.FormatFloat(f, 'g', []int{-1, 17, 6}[i%3], 64))
		// Redis takes 16 KB for each block of 2^23 indexes that is in use.
		sparse = append(sparse, fmt.Sprint(random.Uint64N(8)<<61+random.Uint64N(1<<24)), values[i%len(values)])
	}
	c.Must(ring...)
	c.Must(sparse...)
}

// change sends each of the writes that fill does not.
func change(c *harness.Client, prefix string) {
	c.Must("ARDEL", prefix+"small", "+1", "03")
	c.Must("ARDELRANGE", prefix+"sparse", lastIndex, "9223372036854775808")
	c.Must("ARRING", prefix+"ring", 100, "resized")
	c.Must("ARDELRANGE", prefix+"long", 0, 9)
}

func contents(c *harness.Client) map[string]string {
	all := map[string]string{}
	for _, key := range c.Must("KEYS", "*").Strings() {
		all[key] = fmt.Sprint(c.Must("ARNEXT", key), c.Must("PEXPIRETIME", key), c.Must("ARSCAN", key, 0, lastIndex))
	}
	return all
}

func requireEqual(t *testing.T, want, got *harness.Client) {
	t.Helper()
	wanted, gotten := contents(want), contents(got)
	require.NotEmpty(t, wanted)
	require.Len(t, gotten, len(wanted))
	for key, text := range wanted {
		if gotten[key] != text {
			t.Fatalf("%s differs:\n%.500s\n%.500s", key, text, gotten[key])
		}
	}
}

package memory

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

// resident reads the kernel's count of the server's memory: VmRSS now, VmHWM at most.
func (c cache) resident(field string) int {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.server.Pid()))
	require.NoError(c.t, err)
	_, rest, _ := strings.Cut(string(status), field+":")
	var kilobytes int
	_, err = fmt.Sscan(rest, &kilobytes)
	require.NoError(c.t, err)
	return kilobytes << 10
}

func skipUnderRace(t *testing.T) {
	if harness.Race {
		t.Skip("the race detector's own memory hides the server's")
	}
}

// fillHashes writes that many bytes as hashes of 100 fields, too large to be packed.
func (c cache) fillHashes(prefix string, bytes int) {
	command := []string{"HSET", ""}
	for field := range 100 {
		command = append(command, strconv.Itoa(field), strings.Repeat("v", 200))
	}
	for i := range bytes / (100 * 200) {
		command[1] = prefix + strconv.Itoa(i)
		c.Must(command)
	}
}

func TestResidentMemoryKeepsNearTheLimitAsValuesChange(t *testing.T) {
	skipUnderRace(t)
	const limit = 96 << 20
	c := start(t, 2, "--maxmemory", strconv.Itoa(limit), "--maxmemory-policy", "allkeys-lru")
	idle := c.resident("VmRSS")
	check := func(after string) {
		share := float64(c.resident("VmHWM")-idle) / limit
		t.Logf("%.3f of the limit after %s", share, after)
		require.Less(t, share, 1.15, after)
	}
	for phase, size := range []int{300, 3000, 700} {
		c.fill(fmt.Sprint(phase, "-"), limit/size, size)
		check(fmt.Sprint("values of ", size))
	}
	c.fillHashes("hash", limit)
	check("hashes")
	c.fill("last", limit/2000, 2000)
	check("strings again")
}

func TestResidentMemoryFollowsTheDataDown(t *testing.T) {
	skipUnderRace(t)
	const keys, hashes = 200_000, 4000
	most := func(command func(key string) []string) func(i int) []string {
		return func(i int) []string { return command(strconv.Itoa(i/9*10 + i%9)) }
	}
	del := most(func(key string) []string { return []string{"DEL", key} })
	for name, steps := range map[string][2]func(c cache){
		"deleted": {func(c cache) { c.fill("", keys, 300) }, func(c cache) { c.each(keys*9/10, del) }},
		"expired": {func(c cache) { c.fill("", keys, 300) }, func(c cache) {
			deadline := strconv.FormatInt(time.Now().UnixMilli()+500, 10)
			c.each(keys*9/10, most(func(key string) []string { return []string{"PEXPIREAT", key, deadline} }))
		}},
		"hashes": {func(c cache) { c.fillHashes("", hashes*100*200) }, func(c cache) { c.each(hashes*9/10, del) }},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 2)
			idle := c.resident("VmRSS")
			steps[0](c)
			full, before := c.resident("VmRSS")-idle, c.Int("DBSIZE")
			steps[1](c)
			defer func() { t.Logf("from %d to %d bytes above idle", full, c.resident("VmRSS")-idle) }()
			want := full / 4
			if name == "hashes" {
				want = full / 3 // those that stay share some of the heap's pages with those that went
			}
			harness.Eventually(t, "the memory is given back", func() bool { return c.resident("VmRSS")-idle < want })
			harness.Eventually(t, "a tenth of the keys is left", func() bool { return c.Int("DBSIZE") == before/10 })
			require.EqualValues(t, 1, c.Int("EXISTS", 8, 9))
		})
	}
}

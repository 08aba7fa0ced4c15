// Package harness runs real servers for black-box tests, and talks to them.
//
//	harness.EachShardCount(t, func(t *testing.T, shards int) {
//		client := harness.Darter(t, shards).Dial(t)
//		client.Expect("+OK", "SET", "k", 1)
//		client.Expect(`*2 $"1" $nil`, "MGET", "k", "missing")
//	})
//
// Servers and connections end with the test that made them. A server that died
// unasked, or that reported a data race, fails the test.
//
// A Load writes to a server, a group or a cluster through any fault, and CompareCopies checks
// replicas and AOFs against their primaries. MainComparingCopies ends each test of a package
// with both. disk.go has the faults of disks and folders.
//
// These environment variables change a run. None starts with DARTER_, because
// the server reads those as settings.
//
//	TEST_DARTER_BIN  a darter binary to use instead of building one
//	TEST_REDIS_BIN   a redis-server to use instead of the one on PATH
//	TEST_SEED        the seed of every randomized test
//	TEST_COVER_DIR   where darter, built to count its statements, writes the counts
//	TEST_NO_SKIP=1   a missing program fails a test instead of skipping it
//	TEST_SOAK=1      the long tests run too
package harness

// Package arrays tests that arrays pass whole between darter and Redis 8.8: by file, DUMP, AOF
// and replication. Their commands are tested in test/commands and test/differential.
package arrays

// Package replication tests primaries and replicas as real processes, with real
// Redis and Sentinel among them. That replicas end equal under random commands is
// tested in package differential, which has the commands.
package replication

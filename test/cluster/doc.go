// Package cluster tests clusters of real processes: forming, the protocol, failover and scaling.
package cluster

// Package faults tests clusters of real processes under kills, pauses and partitions.
//
// Each test runs itself again in namespaces of its own, where it routes between one more
// network namespace for each node, and drops packets with nftables. That network has no
// way out, and the kernel removes all of it when the process ends. Clients reach every node.
package faults

// Package faults tests clusters of real processes under kills, pauses, partitions, faults of
// disks and folders, and upgrades. Clients record a history, which must be linearizable.
//
// A test of partitions runs itself again in namespaces of its own, where it routes between one more
// network namespace for each node, and drops packets with nftables. That network has no
// way out, and the kernel removes all of it when the process ends. Clients reach every node.
package faults

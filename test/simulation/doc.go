// Package simulation runs the cluster's deciding code, packages planner and role, in a seeded
// world with no sockets and no clock. Only Raft, replication and the disks are models.
package simulation

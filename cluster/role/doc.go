// Package role decides what a node does about the cluster's map: when it stops following
// or leading, which role it takes up, which slots it serves, and what it reports.
//
// It does no I/O and reads no clock, so the server and the simulation run the same code.
// Its caller must do three things:
//
//  1. Call Step with fresh observations, carry out the action that it returns, and repeat
//     with the same map until there is none.
//  2. From each step on, serve only the slots that State.Slots gives.
//  3. Send State.Report to the leader only when there is no action left. The planner takes
//     a report to mean that the node has done all that the map asks of it.
package role

// Package matrix weighs darter and its peers with every type of value, at every size.
//
// A cell is one kind of data (cell.go). Each server gets a new process for it and the same
// seeded commands (data.go, kinds.go). It is weighed in three phases: fresh, after churn, and
// after a restart from its own snapshot (run.go). Nothing is timed, so many servers run at
// once, and a busy machine gives the same figures as a quiet one.
package matrix

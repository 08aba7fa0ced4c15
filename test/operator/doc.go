// Package operator tests `darter cluster` against real clusters.
package operator

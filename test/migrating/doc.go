// Package migrating runs darter import between real servers, under writes and faults.
package migrating

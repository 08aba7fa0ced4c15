// Package server tests the real binary as its operator meets it: settings,
// placement, profiling, statistics and shutdown.
package server

// Package report judges measured rows against their goals, and presents the outcomes as
// JSON, Markdown tables and a plot. It starts no server and measures nothing.
package report

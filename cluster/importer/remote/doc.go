// Package remote reaches the servers that a URL names: one server, the primary that
// Sentinels know, or a cluster. It serves for both ends of an import.
package remote

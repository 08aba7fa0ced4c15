// Package clients runs real client libraries and tools against the binary, with
// their default settings.
//
// The Go tests drive the scripts in node and python, which take the server's port
// and fail by their exit code. A test skips if its tools are missing: redis-tools
// and python3-redis from Debian, and Node 20.19 or later after `make node-packages`.
package clients

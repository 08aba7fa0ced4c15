// Package fuzz has the fuzz targets that need a whole engine: commands, scripts, the Lua
// libraries, and what other nodes send. Engines run in this process, where the fuzzer sees
// their coverage, and have no sockets or files.
//
// The target of a single parser is beside that parser. An ordinary test run tries only the
// seeds; `make fuzz` runs every target.
package fuzz

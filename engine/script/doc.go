// Package script runs the Lua scripts of EVAL and the function libraries of
// FCALL. It knows nothing of keys or shards: a script reaches the server through
// a Host, and its reply comes back as RESP.
//
// A Script is compiled once and is immutable, so any number of Runners may run
// it at the same time. A Runner is a Lua state that keeps nothing from one run
// to the next. A Library has a state of its own, because its functions may keep
// values in the variables that they share.
//
// The sub-packages, from the bottom up:
//
//	vm         limits, errors and read-only tables around gopher-lua
//	syntax     parsing, within bounds
//	compile    syntax tree to code that behaves as Lua 5.1's does
//	analysis   what is provable of a script: which keys it uses, whether it is short
//	pattern    Lua patterns
//	stdlib, bitlib, cjson, cmsgpack, structlib
//	           the libraries that scripts see
package script

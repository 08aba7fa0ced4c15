// Package vm wraps gopher-lua's interpreter in the limits and the Lua 5.1
// behaviour that scripts rely on. The libraries are written against it.
//
// # Stopping a script
//
// gopher-lua asks its context for Done before every instruction. A VM is that
// context, and counts the calls: every so often it looks for an interrupt and
// at the heap. Library code that loops or allocates reports its work through
// Tick and Reserve, which feed the same counter. An interrupt and an exhausted
// memory limit are final: pcall does not catch them.
//
// # Errors
//
// An error is a Go panic, caught by Try. Each Try runs on an interpreter thread
// of its own, which is thrown away after an error. gopher-lua's own protected
// call is not used, because on an error it closes the upvalues of functions
// that are still running, which splits a variable from the closures sharing it.
//
// # Tables
//
// gopher-lua has no read-only tables, so Freeze returns an empty stand-in that
// forwards reads. Code that reads a table raw goes through Contents, and code
// that writes one raw through Writable.
package vm

// Package regex matches the regular expressions of ARGREP: POSIX's extended ones, on bytes, with
// the escapes and flags that Redis adds. Go's regexp reads UTF-8, lacks \< and \>, and cannot be
// told to stop, so it does not serve.
//
// A pattern is parsed into a tree, and that is compiled into instructions, as in Thompson's
// construction. Matching follows all paths through them at once, and remembers each set of paths
// as a state, so the usual cost is one look-up for each byte. A [Budget] bounds the rest.
package regex

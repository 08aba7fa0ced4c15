// Package paged compares one large value on two servers with ordinary commands, a page at a time.
// So neither server is held up for long, and nobody has the value whole.
//
// The pages are of no one moment. A value that is written meanwhile may be found to differ.
package paged

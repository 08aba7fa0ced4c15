package rdb

import (
	"errors"
	"fmt"
)

// ErrEmpty is the cause for a collection without elements, which no key can hold.
// Old versions of Redis saved some, so a file's are skipped.
var ErrEmpty = errors.New("the collection is empty")

// ErrNotSnapshot is the cause for a file that starts with neither magic word.
var ErrNotSnapshot = errors.New("this is not an RDB snapshot")

// VersionError is the header of a snapshot whose version darter does not read.
type VersionError string

func (e VersionError) Error() string {
	return fmt.Sprintf("the RDB version is %q, and darter reads Redis's 1 to %d and Valkey's %d", string(e), MaxVersion, ValkeyVersion)
}

// IsForeign reports whether an error is about data that may well be sound, but that darter cannot read or hold.
func IsForeign(err error) bool {
	return errors.As(err, new(UnsupportedError)) || errors.As(err, new(VersionError))
}

// UnsupportedError is the cause for sound data that darter cannot hold.
type UnsupportedError string

func (e UnsupportedError) Error() string { return "darter cannot hold " + string(e) }

// Error says where a file cannot be read, and why.
type Error struct {
	// Offset is that of the key or other item, from the start of the snapshot.
	Offset int64
	// Key is nil unless the fault is in a key's value.
	Key []byte
	Err error
}

func (e *Error) Error() string {
	if e.Key != nil {
		return fmt.Sprintf("key %.200q at offset %d: %v", e.Key, e.Offset, e.Err)
	}
	return fmt.Sprintf("at offset %d: %v", e.Offset, e.Err)
}

func (e *Error) Unwrap() error { return e.Err }

type fault struct{ err error }

func fail(err error) { panic(fault{err}) }

// Failf abandons the value that a codec is reading, and says what is wrong with it.
func Failf(format string, args ...any) { fail(fmt.Errorf(format, args...)) }

// catch, deferred, turns a fault into an error.
func catch(err *error) {
	switch cause := recover().(type) {
	case nil:
	case fault:
		*err = cause.err
	default:
		panic(cause)
	}
}

// Package rdb is Redis's format for snapshots and DUMP payloads. It writes version
// 10, which Redis 7.0 loads, and reads every version up to 12. It needs no engine.
//
// An [Encoder] appends a key, and a large value in slices. Collections are written
// in their plain forms, an element at a time, and whoever loads them chooses an
// encoding by its own limits.
//
// Reading has two steps, so that the costly one can run on many cores. A [Reader]
// finds where each value of a file begins and ends, and sums the file. A [Decoder]
// then expands and checks a value apart from any key, and stores it in a cell.
//
// What differs between the types of value is in each one's [Codec]. Those of Redis's six
// types are here, as they share its packed forms. A codec is used only once its type is
// registered, so a program that reads values must import engine/commands.
//
// Input is never trusted. Memory grows with the bytes that have arrived, not with
// the lengths that they state. Inside the package a fault unwinds as a panic of
// the type fault, which each exported function turns into an error.
//
// Version 10 has no field for the time when a stream's consumer was last active.
// Where that differs from when it was last seen, the stream is followed by an
// auxiliary field that lists the times, and that Redis skips.
package rdb

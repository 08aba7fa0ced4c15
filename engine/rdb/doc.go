// Package rdb is Redis's format for snapshots and DUMP payloads. It reads Redis's
// versions up to 14 and Valkey's 80, and writes the oldest that holds the data. It needs no engine.
//
// An [Encoder] appends a key, and a large value in slices. Collections are written
// in their plain forms, an element at a time, and whoever loads them chooses an
// encoding by its own limits.
//
// Reading has two steps, so that the costly one can run on many cores. A [Reader]
// finds where each value of a file begins and ends, and sums the file. A [Decoder]
// then expands and checks a value apart from any key, and stores it in a cell.
//
// A large value is never whole in a buffer. The reader leaves it in its stream ([Entry.IsLarge]),
// and it is decoded, digested, skipped or turned into commands ([Rewriter]) as its bytes arrive.
// So a codec may keep a string only until it reads the next, and what [Cursor.Take] returns only until any read.
//
// What differs between the types of value is in each one's [Codec]. Those of Redis's six
// types are here, as they share its packed forms. A codec is used only once its type is
// registered, so a program that reads values must import engine/commands.
//
// Input is never trusted. Memory grows with the bytes that have arrived, not with
// the lengths that they state. Inside the package a fault unwinds as a panic of
// the type fault, which each exported function turns into an error.
//
// # Versions and dialects
//
// Redis and Valkey share the format up to version 11. After that each has its own versions,
// and its own meanings for the types from 22 on. A [Format] is a version, and tells its
// [Dialect]. A [Type] tells its dialect too: a codec claims Redis's type 22 as 22, and
// Valkey's as OfValkey | 22. A type never changes its layout, so it is all that reading needs.
//
// A file's version comes before its keys, so it is chosen at the cut, from counts. A type
// whose values may not fit version 10 does three things:
//
//  1. Its descriptor's Features says, in constant time, which [shard.Features] a value uses.
//     Shards count keys by that as they commit, expire and evict them. Handlers do nothing.
//  2. firstFormats says which version of each dialect first holds each feature, for [Oldest].
//  3. Its codec's Writes is given the format, which Save finds in [Encoder.Format]. They choose the
//     oldest layout of that dialect that holds the value, so a value without features is always
//     written as in version 10. They are never given a format that cannot hold the value.
//
// If Valkey's dialect is preferred and cannot hold the data, Redis's is written. Valkey then
// refuses the whole file or payload, and darter loses nothing.
//
// # Additions
//
// What only darter has follows a value of a classic layout, in an auxiliary field whose name starts
// with "darter-". The codec's Skip and Load take it as part of the value. Other servers skip
// it in a file, and ignore it in a payload. The deadlines of members are such [Additions].
//
// Likewise, version 10 has no field for the time when a stream's consumer was last active.
// Where that differs from when it was last seen, the stream is followed by an
// auxiliary field that lists the times, and that Redis skips.
package rdb

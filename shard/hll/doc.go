// Package hll is HyperLogLog in Redis's byte format, so that a sketch read with
// GET from one server can be SET on the other.
//
// An element's hash picks one of 16,384 registers, and offers it a rank: one more
// than the number of trailing zeros in the rest of the hash. A register keeps the
// highest rank offered, and the spread of ranks gives the estimate.
//
// A sketch is a 16-byte header and then the registers:
//
//	"HYLL"  encoding  3 unused bytes  cached count, little-endian; its top bit means stale
//
// The dense encoding (0) packs six bits for each register, lowest bits first.
// The sparse encoding (1) is a sequence of runs of equal registers:
//
//	00nnnnnn           n+1 zeros
//	01nnnnnn nnnnnnnn  n+1 zeros
//	1rrrrrnn           n+1 registers of rank r+1
//
// Clients can write any bytes into a sketch, so nothing here trusts them.
package hll

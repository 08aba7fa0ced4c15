// Package resp is the Redis wire format: a [Parser] for requests, a [Writer] for
// RESP2 and RESP3 replies, and the text forms of numbers.
package resp

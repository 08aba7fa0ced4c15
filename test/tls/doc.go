// Package tls tests TLS and mutual TLS on the RESP and HTTP ports of the real binary.
package tls

// Package web tests the HTTP API, gRPC, health and metrics of the real binary.
package web

// Package darterv1 is the gRPC interface: darter.proto, and what `make proto` makes of it.
package darterv1

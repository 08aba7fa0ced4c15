//go:build !linux

package uring

import "errors"

// Ring is missing on this system.
type Ring struct{}

// Open always fails.
func Open() (*Ring, error) { return nil, errors.New("only Linux has io_uring") }

// Send takes nothing.
func (*Ring) Send([]Send) (int, error) { return 0, errors.ErrUnsupported }

// Close does nothing.
func (*Ring) Close() {}

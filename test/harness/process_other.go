//go:build !linux

package harness

import (
	"errors"
	"syscall"
)

func childAttributes() *syscall.SysProcAttr { return nil }

func awaitStop(int) {}

func ringRefusal() error { return errors.ErrUnsupported }

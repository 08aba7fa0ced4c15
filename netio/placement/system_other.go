//go:build !linux

package placement

import "errors"

const canPlace = false

func allowedCPUs() []int { return countedCPUs() }

func pinThread(int) error { return errors.ErrUnsupported }

func bindMemory([]byte, []int) error { return errors.ErrUnsupported }

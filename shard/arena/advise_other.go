//go:build !linux

package arena

import "golang.org/x/sys/unix"

const adviceRelease = unix.MADV_FREE

// adviseHuge does nothing: only Linux takes advice about huge pages.
func adviseHuge([]byte, bool) {}

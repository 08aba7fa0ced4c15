package harness

import "syscall"

// childAttributes ends a server with a test process that times out or panics,
// and so runs no cleanup.
func childAttributes() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
}

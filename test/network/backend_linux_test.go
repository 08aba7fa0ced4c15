package network

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"testing"
	"unsafe"

	"github.com/stretchr/testify/require"
	"golang.org/x/sys/unix"

	"github.com/darterdb/darter/test/harness"
)

// forbidden names the variable that has this program forbid a system call, and become the server.
const forbidden = "TEST_FORBIDDEN_CALL"

func TestMain(m *testing.M) {
	if call, err := strconv.Atoi(os.Getenv(forbidden)); err == nil {
		fmt.Println("cannot start the server under a filter:", execWithout(uint32(call), os.Args[1:]))
		os.Exit(1)
	}
	m.Run()
}

// execWithout becomes a program for which a system call fails, as it does in a container.
func execWithout(call uint32, args []string) error {
	runtime.LockOSThread() // the filter is the thread's
	filter := []unix.SockFilter{
		{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS},
		{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: call, Jf: 1},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(unix.EPERM)},
		{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW},
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(&program))); errno != 0 {
		return errno
	}
	return unix.Exec(args[0], args, os.Environ())
}

func TestINFONamesTheBackendInUse(t *testing.T) {
	harness.EachBackend(t, func(t *testing.T) {
		require.Equal(t, harness.Backend(t), start(t, 2).watcher.Info("server")["io_backend"])
	})
}

func TestAutoTakesIOUringWhereItIsAllowed(t *testing.T) {
	harness.NeedRing(t)
	require.Equal(t, "uring", start(t, 2).watcher.Info("server")["io_backend"])
}

func TestWhereIOUringIsForbiddenAutoFallsBackAndUringRefusesToStart(t *testing.T) {
	self, err := os.Executable()
	require.NoError(t, err)
	for name, call := range map[string]int{"io_uring_setup": unix.SYS_IO_URING_SETUP, "io_uring_enter": unix.SYS_IO_URING_ENTER} {
		t.Run(name, func(t *testing.T) {
			if call == unix.SYS_IO_URING_ENTER {
				harness.NeedRing(t)
			}
			launch := func(backend string) harness.Launch {
				return harness.Launch{
					Path: harness.Binary(t), Flags: []string{"--shards", "2", "--io-backend", backend},
					Under: []string{self}, Env: []string{fmt.Sprint(forbidden, "=", call)},
				}
			}
			auto := harness.Start(t, launch("auto"))
			require.Equal(t, "syscall", auto.Dial(t).Info("server")["io_backend"])
			auto.Stop()
			require.NotContains(t, auto.Log(), "io_uring")

			refused := harness.StartOrBeRefused(t, launch("uring"))
			require.Equal(t, 1, refused.Wait())
			require.Contains(t, refused.Log(), "io-backend uring: "+name+": operation not permitted; auto or syscall works without it")
		})
	}
}

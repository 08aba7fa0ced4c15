package cluster

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"syscall"

	"github.com/darterdb/darter/cluster/layout"
)

// Troubles returns what is wrong with this node. It is cheap, and any goroutine may call it.
// Each change of a text costs a Raft commit, so a text must stay the same while its trouble lasts.
func (n *Node) Troubles() layout.Troubles {
	troubles := layout.Troubles{Disk: diskCause(n.data.DiskFailure()), Overruled: n.overruled.describe()}
	if n.Member != nil {
		troubles.Disk = cmp.Or(troubles.Disk, diskCause(n.DiskFailure()))
		troubles.Duplicate = n.Duplicate()
	}
	return troubles
}

// diskCause describes a failure without its file's name, which may differ at each try,
// and which /health would show to anybody. It returns "" for nil.
func diskCause(err error) string {
	if err == nil {
		return ""
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return errno.Error()
	}
	if failure, ok := errors.AsType[*fs.PathError](err); ok {
		return failure.Err.Error()
	}
	if failure, ok := errors.AsType[*os.LinkError](err); ok {
		return failure.Err.Error()
	}
	return err.Error()
}

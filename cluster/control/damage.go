package control

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"runtime/debug"
	"syscall"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"
)

var (
	errNoLog = errors.New("there is no Raft log")
	// errUnchecked is for a failure that is no sign of damage, such as a full disk.
	errUnchecked = errors.New("cannot check Raft's files")
)

// checkRaftFolder reads all that Raft would. Its libraries take their files on trust:
// they panic at a zeroed page, and fault beyond the end of a file that is too short.
func checkRaftFolder(dir string) (err error) {
	path := filepath.Join(dir, logFile)
	if _, err := os.Stat(dir); errors.Is(err, fs.ErrNotExist) {
		return errNoLog
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s: %v", path, cause)
		}
	}()
	store, err := raftboltdb.New(raftboltdb.Options{Path: path, BoltOptions: &bbolt.Options{ReadOnly: true, PreLoadFreelist: true}})
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EMFILE) || errors.Is(err, syscall.ENOMEM) {
		return fmt.Errorf("%w: %w", errUnchecked, err)
	} else if err != nil {
		return err
	}
	defer store.Close()
	if _, err := store.GetUint64([]byte(termKey)); err != nil && !errors.Is(err, raftboltdb.ErrKeyNotFound) {
		return err
	}
	last, err := checkSnapshot(dir)
	if err != nil {
		return err
	}
	return checkEntries(store, last)
}

// checkSnapshot returns the index of the last entry that the newest snapshot stands for, or 0.
func checkSnapshot(dir string) (uint64, error) {
	snapshots, err := raft.NewFileSnapshotStore(dir, 2, io.Discard)
	if err != nil {
		return 0, fmt.Errorf("%w: %w", errUnchecked, err)
	}
	list, err := snapshots.List()
	if err != nil || len(list) == 0 {
		return 0, err
	}
	_, contents, err := snapshots.Open(list[0].ID)
	if err != nil {
		return 0, err
	}
	return list[0].Index, contents.Close()
}

func checkEntries(store raft.LogStore, after uint64) error {
	last, err := store.LastIndex()
	for index := after + 1; index <= last && err == nil; index++ {
		var entry raft.Log
		err = store.GetLog(index, &entry)
		switch {
		case err != nil:
		case entry.Index != index || entry.Type == raft.LogCommand && !json.Valid(entry.Data):
			err = fmt.Errorf("entry %d is garbled", index)
		case entry.Type == raft.LogConfiguration:
			raft.DecodeConfiguration(entry.Data) // it panics at a garbled one
		}
	}
	return err
}

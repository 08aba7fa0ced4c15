package control

import (
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/darterdb/darter/cluster/layout"
)

const (
	stateFile   = "node.json"
	stateFormat = 1
)

// state is what a node keeps across restarts, apart from Raft's files.
type state struct {
	Format int    `json:"format"`
	ID     string `json:"id"`
	Boots  uint64 `json:"boots"`
	// Inode is that of the folder. A folder with a different inode is a copy.
	Inode uint64 `json:"inode,omitempty"`
	// Map is nil until the node has joined.
	Map *layout.Map `json:"map,omitempty"`
}

// NewID returns a name in the form that Redis gives a node.
func NewID() string {
	var id [20]byte
	rand.Read(id[:])
	return hex.EncodeToString(id[:])
}

func loadState(dir string) (state, error) {
	path := filepath.Join(dir, stateFile)
	text, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		return state{Format: stateFormat, ID: NewID()}, nil
	}
	var s state
	if err == nil {
		err = json.Unmarshal(text, &s)
	}
	if err == nil && (s.Format != stateFormat || s.ID == "") {
		err = fmt.Errorf("it has format %d, and this release reads format %d", s.Format, stateFormat)
	}
	if err != nil {
		return s, fmt.Errorf("cannot read %s; remove its folder to join as a new node: %w", path, err)
	}
	return s, nil
}

func (s state) save(dir string) error {
	text, err := json.Marshal(s)
	if err != nil {
		return err
	}
	temporary, err := os.Create(filepath.Join(dir, "temp-"+stateFile))
	if err != nil {
		return err
	}
	_, err = temporary.Write(text)
	if err = errors.Join(err, temporary.Sync(), temporary.Close()); err != nil {
		return err
	}
	if err := os.Rename(temporary.Name(), filepath.Join(dir, stateFile)); err != nil {
		return err
	}
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

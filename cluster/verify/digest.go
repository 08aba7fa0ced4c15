package verify

import (
	"bufio"
	"context"
	"crypto/sha256"
	"encoding/binary"
	"io"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
	"github.com/darterdb/darter/persist/snapshot"
)

const (
	buckets = 1 << 14
	// A listing has so many keys, and so much of each name.
	maxListed    = 1 << 16
	maxNameBytes = 256
	// maxSavedBytes of keys that writes have saved ahead of the walk end it, so that writers never wait.
	maxSavedBytes = 256 << 20
)

// digest sums up one copy of a group's keys. Sums add up, so the order of the keys does not matter.
type digest struct {
	Keys      int64
	Functions uint64
	Slots     [slot.Count]uint64
	Buckets   [buckets]uint64
	// Listed has the keys of the buckets that were asked for, by the digests of their names.
	// Overflowed says that there were too many.
	Listed     map[uint64]listedKey
	Overflowed bool
}

type listedKey struct {
	DB    int
	Name  []byte
	Value uint64
}

// addSnapshot adds the keys of a snapshot, and takes its functions in place of any earlier.
func (d *digest) addSnapshot(ctx context.Context, from *snapshot.Service, options snapshot.WriteOptions, list map[int]bool) error {
	options.KeepExpired, options.FailAtBytes = true, maxSavedBytes
	in, out := io.Pipe()
	written := make(chan struct{})
	go func() {
		defer close(written)
		_, err := from.Write(ctx, out, options)
		out.CloseWithError(err)
	}()
	err := d.read(rdb.NewReader(bufio.NewReaderSize(in, 64<<10)), list)
	in.Close()
	<-written
	return err
}

func (d *digest) read(reader *rdb.Reader, list map[int]bool) error {
	digester := rdb.NewDigester()
	var entry rdb.Entry
	for {
		found, err := reader.Next(&entry)
		if err != nil {
			return err
		} else if !found {
			break
		}
		name := digester.Name(&entry)
		value, err := digester.Value(&entry)
		if err != nil {
			return entry.Fault(err)
		}
		d.Keys++
		d.Slots[slot.Of(entry.Key)] += value
		d.Buckets[name%buckets] += value
		if list[int(name%buckets)] {
			d.list(&entry, name, value)
		}
	}
	d.Functions = 0
	for _, source := range reader.Libraries {
		sum := sha256.Sum256([]byte(source))
		d.Functions += binary.LittleEndian.Uint64(sum[:])
	}
	return nil
}

func (d *digest) list(entry *rdb.Entry, name, value uint64) {
	if len(d.Listed) == maxListed {
		d.Overflowed = true
		return
	}
	if d.Listed == nil {
		d.Listed = map[uint64]listedKey{}
	}
	d.Listed[name] = listedKey{entry.DB, append([]byte{}, entry.Key[:min(len(entry.Key), maxNameBytes)]...), value}
}

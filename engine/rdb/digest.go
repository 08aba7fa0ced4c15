package rdb

import (
	"crypto/sha256"
	"encoding/binary"
	"hash"
)

// Digester sums up the keys of a snapshot that darter has written. Equal contents have equal
// digests, whatever their encoding and the order of their elements in memory.
type Digester struct {
	decoder Decoder
	hash    hash.Hash
	sum     []byte
	digits  [8]byte
}

// NewDigester returns a digester, which belongs to one goroutine.
func NewDigester() *Digester { return &Digester{hash: sha256.New()} }

// Name returns the digest of a key's database and name.
func (d *Digester) Name(e *Entry) uint64 {
	d.Numbers(uint64(e.DB))
	d.Text(e.Key)
	return d.Finish()
}

// Value returns the digest of a key's name, type, deadline and value.
func (d *Digester) Value(e *Entry) (digest uint64, err error) {
	var unordered uint64
	err = d.decoder.readEntry(e, func() error {
		unordered = d.decoder.codec.Digest(d, &d.decoder, e.Type)
		return nil
	})
	if err != nil {
		return 0, err
	}
	layout := e.Type
	if layout == typeStream4 {
		layout = typeStream2 // A stream returns to it when its messages expire, by each server's own clock.
	}
	d.Numbers(unordered, uint64(layout), uint64(e.Deadline), uint64(e.DB))
	d.Text(e.Key)
	return d.Finish(), nil
}

// requireWritten refuses a layout that darter reads, but does not write.
func requireWritten(t, written Type) {
	if t != written {
		Failf("darter does not write values of type %d", t)
	}
}

// Numbers adds numbers to the digest.
func (d *Digester) Numbers(numbers ...uint64) {
	for _, n := range numbers {
		d.hash.Write(binary.LittleEndian.AppendUint64(d.digits[:0], n))
	}
}

// Text adds a string to the digest.
func (d *Digester) Text(text []byte) {
	d.Numbers(uint64(len(text)))
	d.hash.Write(text)
}

// Finish returns the digest of all that was added, and starts another.
func (d *Digester) Finish() uint64 {
	d.sum = d.hash.Sum(d.sum[:0])
	d.hash.Reset()
	return binary.LittleEndian.Uint64(d.sum)
}

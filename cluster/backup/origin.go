// Package backup gets a group's keys to safety and back: it marks each primary's
// snapshots with their slots, keeps copies of them on other nodes' disks, and writes the
// keys of any snapshot to the groups that have their slots now.
package backup

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/slot"
)

const (
	// originField is the auxiliary field of a snapshot that holds its Origin.
	originField = "darter-origin"
	bufferBytes = 256 << 10
)

// Origin says whose keys a snapshot has.
type Origin struct {
	Cluster string    `json:"cluster"`
	Group   int       `json:"group"`
	Epoch   uint64    `json:"epoch"`
	Time    time.Time `json:"time"`
	// Slots are those that it has whole. Keys of others were arriving or leaving.
	Slots slot.Set `json:"slots"`
}

// Compare orders snapshots by age. Within one map only a group's primary makes any, so
// one clock decides.
func (o *Origin) Compare(other *Origin) int {
	return cmp.Or(cmp.Compare(o.Epoch, other.Epoch), o.Time.Compare(other.Time))
}

// originOf gives a snapshot from outside a cluster no Group, and every slot.
func originOf(summary rdb.Summary) (*Origin, error) {
	origin := &Origin{Slots: slot.All()}
	if text, marked := summary.Aux[originField]; marked {
		if err := json.Unmarshal([]byte(text), origin); err != nil {
			return nil, fmt.Errorf("the field %s: %w", originField, err)
		}
	}
	return origin, nil
}

// peekOrigin reads a snapshot only as far as its first key.
func peekOrigin(in io.Reader) (*Origin, error) {
	reader := rdb.NewReader(bufio.NewReader(in))
	if _, err := reader.Next(new(rdb.Entry)); err != nil {
		return nil, err
	}
	return originOf(reader.Summary)
}

// Check reads a whole snapshot, and fails if it is damaged or does not fit a cluster.
func Check(in io.Reader) (*Origin, error) {
	stream := bufio.NewReaderSize(in, bufferBytes)
	reader := rdb.NewReader(stream)
	var entry rdb.Entry
	var decoder rdb.Decoder
	defer decoder.Discard()
	for {
		if found, err := next(reader, &entry); err != nil {
			return nil, err
		} else if !found {
			break
		}
		if err := decoder.DecodeEntry(&entry); err != nil {
			return nil, entry.Fault(err)
		}
	}
	if _, err := stream.Peek(1); err != io.EOF {
		return nil, cmp.Or(err, fmt.Errorf("there is more after the snapshot's end at byte %d", reader.Summary.Bytes))
	}
	return originOf(reader.Summary)
}

func next(reader *rdb.Reader, entry *rdb.Entry) (found bool, err error) {
	found, err = reader.Next(entry)
	if found && err == nil && entry.DB != 0 {
		err = entry.Fault(fmt.Errorf("it is in database %d, and a cluster has only database 0", entry.DB))
	}
	return found, err
}

// Shared returns the slots that are in both sets.
func Shared(a, b slot.Set) slot.Set {
	only := a
	only.RemoveAll(&b)
	a.RemoveAll(&only)
	return a
}

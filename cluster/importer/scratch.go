package importer

import (
	"fmt"
	"sync"

	"github.com/darterdb/darter/cluster/importer/receiver"
	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/commands"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/session"
	"github.com/darterdb/darter/resp"
	"github.com/darterdb/darter/shard"
)

// commandTable says which arguments of the stream's commands are keys.
var commandTable = sync.OnceValue(func() *command.Table {
	e := engine.New()
	commands.Register(e)
	return e.Commands
})

// scratch is an engine inside the importer, in which no key expires. It is empty between
// calls, which any goroutine may make. It ends with the process.
type scratch struct {
	mu       sync.Mutex
	engine   *engine.Engine
	replayer *session.Replayer
	decoder  rdb.Decoder
	digester *rdb.Digester
}

func newScratch() *scratch {
	s := &scratch{engine: engine.New(), digester: rdb.NewDigester()}
	commands.Register(s.engine)
	s.engine.StartScratch()
	s.engine.Barrier(func(c *engine.Exclusive) { c.SetLoading(true) })
	s.replayer = s.engine.Sessions.NewReplayer(0)
	s.decoder.Limits = command.DecoderLimits(s.engine.Config)
	s.decoder.Limits.StringBytes = 0
	return s
}

var scratchKey = []byte("key")

// digest returns what IMPORT DIGEST would for a payload in any server's encoding.
func (s *scratch) digest(payload []byte) (sum int64, isStream bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err := s.decoder.DecodePayload(payload); err != nil {
		return 0, false, err
	}
	s.engine.Barrier(func(c *engine.Exclusive) {
		cell := c.EditAny(scratchKey)
		s.decoder.Store(cell, 0)
		isStream = cell.Kind() == shard.Stream
		sum, err = receiver.Digest(s.digester, cell)
		cell.Delete()
	})
	return sum, isStream, err
}

// run returns what a command makes of some keys.
func (s *scratch) run(args, keys [][]byte, before []described) (after []described, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	var batch resp.Writer
	for i, key := range keys {
		if before[i].exists {
			batch.Command(restoreWord, key, fmt.Append(nil, before[i].deadline), before[i].payload, replaceWord, absoluteWord)
		}
	}
	batch.Command(args...)
	err = s.replayer.Apply(batch.Buf)
	after = make([]described, len(keys))
	s.engine.Barrier(func(c *engine.Exclusive) {
		for i, key := range keys {
			if cell := c.EditAny(key); cell.Exists() {
				after[i] = described{exists: true, deadline: cell.Deadline(), payload: rdb.Dump(cell)}
			}
		}
		for _, key := range keys {
			c.EditAny(key).Delete()
		}
	})
	return after, err
}

// checkLibrary returns why darter cannot load a function library, or nil.
func (s *scratch) checkLibrary(source string) (err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.engine.Barrier(func(*engine.Exclusive) {
		err = s.engine.Services.Libraries.LoadLibrary(source)
		s.engine.Services.Libraries.FlushLibraries()
	})
	return err
}

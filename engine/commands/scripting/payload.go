package scripting

import (
	"slices"

	"github.com/darterdb/darter/engine"
	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

func (s *Scripting) functionDump(c *command.Call) error {
	return c.Reply.Bulk(rdb.DumpLibraries(s.LibrarySources()))
}

func (s *Scripting) functionRestore(c *engine.Exclusive) error {
	flush, replace := c.Is(3, "flush"), c.Is(3, "replace")
	if len(c.Args) > 4 {
		return c.SubcommandError()
	}
	if len(c.Args) == 4 && !flush && !replace && !c.Is(3, "append") {
		return resp.Error("ERR Wrong restore policy given, value should be either FLUSH, APPEND or REPLACE.")
	}
	libraries, err := s.compilePayload(c.Call)
	if err != nil {
		return err
	}
	base := s.libraries.Load()
	var dropped []string
	if flush {
		base = new(librarySet)
	} else if replace {
		for _, library := range libraries {
			dropped = append(dropped, library.Name)
		}
	}
	if err := s.install(base, dropped, libraries...); err != nil {
		return err
	}
	c.AdjustChanges(1)
	// The payload has the version of its writer, which an older replica would refuse.
	effect := slices.Clone(c.Args)
	effect[2] = dumpAgain(libraries)
	c.Log(effect...)
	return c.Reply.OK()
}

func dumpAgain(libraries []*script.Library) []byte {
	sources := make([]string, len(libraries))
	for i, library := range libraries {
		sources[i] = library.Source
	}
	return rdb.DumpLibraries(sources)
}

func (s *Scripting) compilePayload(c *engine.Call) ([]*script.Library, error) {
	sources, err := rdb.DecodeLibraries(c.Args[2], c.MaxBulkBytes())
	if err != nil {
		return nil, err
	}
	if len(sources) > maxLibraries {
		return nil, errTooManyLibraries
	}
	limits := s.limitsOf(c)
	libraries := make([]*script.Library, len(sources))
	for i, source := range sources {
		libraries[i], err = script.LoadLibrary(source, limits.loadTimeout, limits.memoryBytes)
		if err != nil {
			return nil, err
		}
	}
	return libraries, nil
}

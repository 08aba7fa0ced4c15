package scripting

import (
	"maps"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/script"
	"github.com/darterdb/darter/resp"
)

const (
	// maxLibraries bounds the Lua states that clients can make the server keep.
	maxLibraries = 10_000
)

// librarySet is immutable, so that planners may read it while it is replaced.
// It is replaced only with all shards held, or before clients are served.
type librarySet struct {
	byName    map[string]*script.Library
	functions map[string]*script.Function // by name in lower case
}

func (set *librarySet) function(name []byte) *script.Function {
	if f := set.functions[string(name)]; f != nil {
		return f
	}
	return set.functions[strings.ToLower(string(name))]
}

func (set *librarySet) sorted() []*script.Library {
	return slices.SortedFunc(maps.Values(set.byName), func(a, b *script.Library) int { return strings.Compare(a.Name, b.Name) })
}

// changed returns the set without the libraries of the given names, and with the added.
func (set *librarySet) changed(dropped []string, added ...*script.Library) (*librarySet, error) {
	next := &librarySet{map[string]*script.Library{}, map[string]*script.Function{}}
	maps.Copy(next.byName, set.byName)
	maps.Copy(next.functions, set.functions)
	for _, name := range dropped {
		if library := next.byName[name]; library != nil {
			delete(next.byName, name)
			for _, f := range library.Functions {
				delete(next.functions, strings.ToLower(f.Name))
			}
		}
	}
	for _, library := range added {
		if next.byName[library.Name] != nil {
			return nil, resp.Errorf("ERR Library %s already exists", library.Name)
		}
		next.byName[library.Name] = library
		for _, f := range library.Functions {
			name := strings.ToLower(f.Name)
			if other := next.functions[name]; other == nil {
				next.functions[name] = f
			} else if other.Library != library {
				return nil, resp.Errorf("ERR Function %s already exists", f.Name)
			}
		}
	}
	if len(next.byName) > maxLibraries {
		return nil, errTooManyLibraries
	}
	return next, nil
}

var errTooManyLibraries = resp.Errorf("ERR too many libraries: the most is %d", maxLibraries)

// install applies a change to base and makes the result the current set, unless the change fails.
func (s *Scripting) install(base *librarySet, dropped []string, added ...*script.Library) error {
	next, err := base.changed(dropped, added...)
	if err == nil {
		s.setLibraries(next)
	}
	return err
}

func (s *Scripting) loadLibrary(source string, replace bool, limits limits) (*script.Library, error) {
	library, err := script.LoadLibrary(source, limits.loadTimeout, limits.memoryBytes)
	if err != nil {
		return nil, err
	}
	current := s.libraries.Load()
	if !replace && current.byName[library.Name] != nil {
		return nil, resp.Errorf("ERR Library '%s' already exists", library.Name)
	}
	return library, s.install(current, []string{library.Name}, library)
}

// LibrarySources returns the source of each library, for a snapshot. Any goroutine
// may call it; under a shard's token it gives the libraries at that position in the order.
func (s *Scripting) LibrarySources() []string {
	var sources []string
	for _, library := range s.libraries.Load().sorted() {
		sources = append(sources, library.Source)
	}
	return sources
}

// LoadLibrary loads a library from a snapshot, in place of any of the same name
// and with no limits. Call it with all shards held, or while no client is served.
func (s *Scripting) LoadLibrary(source string) error {
	_, err := s.loadLibrary(source, true, unlimited)
	return err
}

// FlushLibraries drops every library. Call it under the same conditions as LoadLibrary.
func (s *Scripting) FlushLibraries() { s.setLibraries(new(librarySet)) }

func (s *Scripting) setLibraries(set *librarySet) {
	s.libraries.Store(set)
	s.sizes.recount(set)
}

package command

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/darterdb/darter/engine/config"
	"github.com/darterdb/darter/engine/rdb"
	"github.com/darterdb/darter/shard"
)

// ValueType is the descriptor of a type of value: all that the rest of the server knows of it.
// Every field but Kind, Features and Elements is required, and no zero value stands for a choice.
//
// A value is either bytes in its key's record or a [shard.Object]. A shard measures, copies,
// moves, expires, evicts and frees both forms by itself, so no field is needed for those.
type ValueType struct {
	// Kind is set only by Redis's six types, whose kinds are constants.
	Kind shard.Kind
	// Name is what TYPE replies, and what SCAN's TYPE option matches.
	Name string
	// Encoding returns what OBJECT ENCODING replies.
	Encoding func(cell *shard.Cell) string
	// Events is the class of keyspace notification in which a command that changes such a value
	// sends its row's Event. It is an existing class, or one from [NewEventClass].
	Events EventClass
	// Commands holds the ACL categories of the commands that work on such values.
	Commands Category
	Empty    WhenEmpty
	Prefetch Prefetch
	Waiters  Waiting
	// Limits reads the settings that bound the compact form, for [rdb.LimitsOf]. It may be [NoLimits].
	Limits func(settings *config.Table) any
	// Codec serves snapshots, DUMP and RESTORE, slot moves, darter check and digests.
	Codec rdb.Codec
	// Features says which of the newer features a value uses, and so which format it needs.
	// It is nil for a type whose values all fit version 10.
	Features shard.FeaturesFunc
	// Elements is nil unless the elements of a value may have deadlines of their own.
	Elements *ExpiringElements
}

// ExpiringElements describes a type whose elements may expire.
type ExpiringElements struct {
	shard.Elements
	// RemovedBy is the command that removes elements from a key, and RemovedEvent is its event.
	RemovedBy, RemovedEvent string
	// ExpiredEvent announces that the time of some elements was up.
	ExpiredEvent string
}

// Removal returns the effect that removes elements.
func (e *ExpiringElements) Removal(key []byte, names [][]byte) [][]byte {
	return slices.Concat([][]byte{[]byte(e.RemovedBy), key}, names)
}

// WhenEmpty says what becomes of a key whose value has no bytes or elements.
type WhenEmpty uint8

const (
	DeleteWhenEmpty WhenEmpty = iota + 1 // as with a list
	KeepWhenEmpty                        // as with a stream
)

// Prefetch says how much of a key is loaded into the processor's cache before its command runs.
type Prefetch uint8

const (
	PrefetchRecord Prefetch = iota + 1 // the start of the record
	PrefetchValue                      // also more of a packed value, or what a [shard.Warmer] chooses
)

// Waiting says whether a blocking command may wait on several keys for such a value.
type Waiting uint8

const (
	NeverAwaited Waiting = iota + 1 // so a batch that writes it may split while clients wait
	Awaited                         // as a list is by BLPOP
)

// NoLimits is the Limits of a type whose loading depends on no setting.
func NoLimits(*config.Table) any { return nil }

// These change only while the program's packages are initialized.
var (
	valueTypes  [shard.Kinds]*ValueType
	kindsByName = map[string]shard.Kind{} // in lower case

	// These are the ACL categories of the types that chose PrefetchValue, Awaited and NeverAwaited.
	prefetchedCategories, awaitedCategories, neverAwaitedCategories Category
)

// RegisterType adds a type to the program, and returns its kind. It panics if the descriptor is
// incomplete or clashes with another. Call it to initialize a package-level variable: the
// types belong to the process, since tools read snapshots without an engine.
func RegisterType(t ValueType) shard.Kind {
	if err := t.check(); err != nil {
		panic(fmt.Sprintf("command: the value type %q cannot be registered: %v", t.Name, err))
	}
	if t.Kind == shard.None {
		t.Kind = shard.NewKind()
	}
	shard.Define(t.Kind, t.Name, t.Empty == KeepWhenEmpty)
	shard.DefineFeatures(t.Kind, t.Features)
	if t.Elements != nil {
		shard.DefineElements(t.Kind, t.Elements.Elements)
	}
	rdb.Register(t.Kind, t.Codec)
	valueTypes[t.Kind] = &t
	kindsByName[strings.ToLower(t.Name)] = t.Kind
	if t.Prefetch == PrefetchValue {
		prefetchedCategories |= t.Commands
	}
	if t.Waiters == Awaited {
		awaitedCategories |= t.Commands
	} else {
		neverAwaitedCategories |= t.Commands
	}
	neverAwaitedCategories &^= awaitedCategories
	return t.Kind
}

func (t *ValueType) check() error {
	var faults []error
	require := func(holds bool, fault string) {
		if !holds {
			faults = append(faults, errors.New(fault))
		}
	}
	require(t.Name != "", "it lacks Name")
	require(t.Encoding != nil, "it lacks Encoding")
	require(t.Events != 0, "it lacks Events")
	require(t.Commands != 0, "it lacks Commands")
	require(t.Empty != 0, "it lacks Empty")
	require(t.Prefetch != 0, "it lacks Prefetch")
	require(t.Waiters != 0, "it lacks Waiters")
	require(t.Limits != nil, "it lacks Limits")
	require(KindNamed([]byte(t.Name)) == shard.None && t.Name != shard.None.String(), "its name is taken")
	require(t.Kind <= shard.Stream && valueTypes[t.Kind] == nil, "its kind is taken; leave Kind out")
	return errors.Join(append(faults, t.Codec.Check())...)
}

// TypeOf returns the descriptor of an existing key's kind. It must not be changed.
func TypeOf(kind shard.Kind) *ValueType { return valueTypes[kind] }

// KindNamed returns the kind that has a name, in any case, or shard.None.
func KindNamed(name []byte) shard.Kind { return kindsByName[folded(name)] }

// DecoderLimits returns the limits that the settings give to loaded values.
func DecoderLimits(settings *config.Table) rdb.Limits {
	return rdb.Limits{Of: func(kind shard.Kind) any { return TypeOf(kind).Limits(settings) }}
}

// PrefetchesValues reports whether commands of these categories gain from [PrefetchValue].
func (c Category) PrefetchesValues() bool { return c&prefetchedCategories != 0 }

// MayReadyWaiters reports whether a write of these categories may store a value that is [Awaited].
func (c Category) MayReadyWaiters() bool { return c&neverAwaitedCategories == 0 }

// DialectSetting names the setting that chooses the dialect of files and of DUMP.
const DialectSetting = "rdb-dialect"

// Dialect returns the dialect that the settings choose.
func Dialect(settings *config.Table) rdb.Dialect {
	if settings.TextValue(DialectSetting) == rdb.Valkey.String() {
		return rdb.Valkey
	}
	return rdb.Redis
}

package rdb

import (
	"errors"
	"fmt"

	"github.com/darterdb/darter/shard"
	"github.com/darterdb/darter/shard/frozen"
)

// Codec is how the values of one type are saved and loaded. It is part of the type's
// descriptor, and needs every function but Rewrite. Those that read call [Failf] on bad input.
type Codec struct {
	// Reads lists the layouts, or RDB type bytes, that Skip and Load understand. See [OfValkey].
	// A type that Redis keeps in a module sets Module instead, writes [TypeModule], and starts each value with its [ModuleID].
	Reads []Type
	// Module is the nine-letter name of a type that Redis keeps in a module, such as
	// "ReJSON-RL". The codec is then also given each value of [TypeModule] with that name.
	Module string

	// Writes returns the layout in which Save writes a value: the oldest of the format's dialect that holds it.
	Writes func(cell *shard.Cell, f Format) Type
	// Save appends as much of a value as is quick, and returns the steps that append the rest.
	Save func(e *Encoder, cell *shard.Cell) (rest Steps)
	// Freeze is Save for a large value in a snapshot. It lists the value's pieces, and returns a function that
	// another goroutine calls to append the value. That may read nothing of the cell or its object, only the pieces.
	// It must end if they do, however early. A type whose values are never Objects sets [NeverFrozen].
	Freeze func(cell *shard.Cell, pieces *frozen.Value, f Format) (write func(e *Encoder))
	// Skip finds the end of a value without expanding anything. Each turn of a loop must
	// take a byte at least, so that a false count runs into the end of the input.
	Skip func(c *Cursor, t Type)
	// Load checks a value and builds it apart from any key. It returns how many elements it has.
	Load func(d *Decoder, t Type) (elements int)
	// Store replaces a key with the value that Load has built. It is usually [StoreDraft].
	Store func(d *Decoder, cell *shard.Cell, deadline int64)
	// Digest adds what Save wrote to g, such that equal contents give equal digests. Elements
	// that have no order are each ended with g.Finish, and their sum is returned.
	Digest func(g *Digester, d *Decoder, t Type) (unordered uint64)
	// Rewrite gives w the commands that build a value, as it reads it. It is optional: without
	// it a slot move, a restore or an import takes a large value in one RESTORE.
	Rewrite func(w *Rewriter, d *Decoder, t Type)
}

// Always returns the Writes of a codec that writes one layout only.
func Always(t Type) func(*shard.Cell, Format) Type {
	return func(*shard.Cell, Format) Type { return t }
}

// NeverFrozen is the Freeze of a type whose values are always bytes in their records.
func NeverFrozen(cell *shard.Cell, _ *frozen.Value, _ Format) func(*Encoder) {
	panic(fmt.Sprintf("rdb: a value of type %s is an Object, so its codec needs a Freeze of its own", cell.Kind()))
}

type registeredCodec struct {
	Codec
	kind shard.Kind
}

// These change only while the program's packages are initialized.
var (
	codecsByKind   [shard.Kinds]*registeredCodec
	codecsByType   [2 * OfValkey]*registeredCodec
	codecsByModule = map[string]*registeredCodec{}
)

// Check returns why the codec cannot be registered, or nil.
func (c *Codec) Check() error {
	var faults []error
	require := func(holds bool, format string, args ...any) {
		if !holds {
			faults = append(faults, fmt.Errorf(format, args...))
		}
	}
	require(len(c.Reads) > 0 || c.Module != "", "its codec lacks Reads or Module")
	require(c.Writes != nil, "its codec lacks Writes")
	require(c.Save != nil, "its codec lacks Save")
	require(c.Freeze != nil, "its codec lacks Freeze")
	require(c.Skip != nil, "its codec lacks Skip")
	require(c.Load != nil, "its codec lacks Load")
	require(c.Store != nil, "its codec lacks Store")
	require(c.Digest != nil, "its codec lacks Digest")
	for _, t := range c.Reads {
		isFree := t&^OfValkey < opOwn && codecsByType[t] == nil && t != TypeModule && t != typeModuleDraft
		require(isFree, "the RDB type %d is taken", t)
	}
	if c.Module != "" {
		require(moduleName(ModuleID(c.Module, 0)) == c.Module, "%q cannot be the name of a module's type", c.Module)
		require(codecsByModule[c.Module] == nil, "the module type %s is taken", c.Module)
	}
	return errors.Join(faults...)
}

// Register gives a kind its codec, which has passed Check. Registering a value type calls it.
func Register(kind shard.Kind, codec Codec) {
	registered := &registeredCodec{codec, kind}
	codecsByKind[kind] = registered
	for _, t := range codec.Reads {
		codecsByType[t] = registered
	}
	if codec.Module != "" {
		codecsByModule[codec.Module] = registered
	}
}

func codecOf(kind shard.Kind) *registeredCodec {
	codec := codecsByKind[kind]
	if codec == nil {
		panic(fmt.Sprintf("rdb: no value type is registered for kind %d", uint8(kind)))
	}
	return codec
}

// codecFor returns the codec of the value that comes next, and leaves the cursor where it is.
func (c *Cursor) codecFor(t Type) *registeredCodec {
	if codec := codecsByType[t]; codec != nil {
		return codec
	}
	if t != TypeModule && t != typeModuleDraft {
		Failf("the value has the unknown type %d", byte(t))
	}
	start := c.at
	name := moduleName(c.Length())
	c.at = start
	codec := codecsByModule[name]
	if codec == nil || t == typeModuleDraft {
		fail(unknownModule(name))
	}
	return codec
}

package shard

import (
	"fmt"
	"math"
)

// Kind is the number of a value type. It is never saved or sent.
type Kind uint8

// These kinds fit in a record's flags. [NewKind] gives out the rest, whose records
// are 8 bytes longer. None is the kind of a missing key.
const (
	None Kind = iota
	String
	List
	Set
	ZSet
	Hash
	Stream
)

// Kinds is the size of a table that has an entry for every kind.
const Kinds = math.MaxUint8 + 1

// definition is the part of a type's descriptor that a shard needs.
type definition struct {
	name       string
	mayBeEmpty bool
}

// These change only while the program's packages are initialized.
var (
	definitions = [Kinds]definition{None: {name: "none"}}
	lastKind    = Stream
)

// NewKind returns a kind that no type has yet.
func NewKind() Kind {
	if lastKind == Kinds-1 {
		panic("shard: there is no kind left for another value type")
	}
	lastKind++
	return lastKind
}

// Define tells every shard about a kind. Registering a value type calls it.
func Define(kind Kind, name string, mayBeEmpty bool) {
	if kind.Defined() {
		panic(fmt.Sprintf("shard: %s cannot have the kind of %s", name, kind))
	}
	definitions[kind] = definition{name, mayBeEmpty}
}

// Defined reports whether Define has been called for the kind.
func (k Kind) Defined() bool { return definitions[k].name != "" }

func (k Kind) definition() *definition {
	if !k.Defined() {
		panic(fmt.Sprintf("shard: no value type is registered for kind %d", uint8(k)))
	}
	return &definitions[k]
}

// String returns the name that TYPE gives the kind.
func (k Kind) String() string { return k.definition().name }

// MayBeEmpty reports whether a key stays when its value has no bytes or elements.
func (k Kind) MayBeEmpty() bool { return k.definition().mayBeEmpty }

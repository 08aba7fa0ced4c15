package shard

import (
	"testing"

	"github.com/stretchr/testify/require"
)

// These kinds have a type byte. Like a list, they may not be empty.
var firstExtended, laterExtended = NewKind(), NewKind()

func init() {
	Define(String, "string", true)
	Define(List, "list", false)
	Define(Hash, "hash", false)
	Define(Stream, "stream", true)
	Define(firstExtended, "first", false)
	Define(laterExtended, "later", false)
}

func TestAKindHasExactlyOneDefinition(t *testing.T) {
	require.Panics(t, func() { Define(List, "queue", false) })
	require.Panics(t, func() { Define(None, "nothing", false) })
	require.Panics(t, func() { Kind(Kinds - 1).MayBeEmpty() })
}

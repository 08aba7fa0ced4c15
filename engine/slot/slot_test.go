package slot

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestSlotsAreRedisClusters(t *testing.T) {
	for key, want := range map[string]Slot{
		"": 0, "123456789": 0x31c3, "foo": 12182, "{foo}.bar": 12182, "x{foo}{bar}": 12182, "somekey": 11058, "foo{hash_tag}": 2515,
	} {
		require.Equal(t, want, Of([]byte(key)), key)
	}
	require.Equal(t, "a{}{b}", string(Tag([]byte("a{}{b}"))))
	require.Equal(t, "{b", string(Tag([]byte("a{{b}}"))))
}

func TestSetReadsWhatItWrites(t *testing.T) {
	var s Set
	require.NoError(t, s.UnmarshalText([]byte("16383 0-99 64 512")))
	require.Equal(t, "0-99 512 16383", s.String())
	require.Equal(t, 102, s.Len())
	top := s.Highest(4)
	require.Equal(t, "98-99 512 16383", top.String())
	for _, bad := range []string{"16384", "5-4", "-1", "x"} {
		require.Error(t, s.UnmarshalText([]byte(bad)))
	}
}

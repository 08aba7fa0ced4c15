package arrays

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestASubstringInAnyCaseIsFoundAcrossWindows(t *testing.T) {
	contains := containsInAnyCase([]byte("needle"))
	for offset := minWindowStride - 8; offset < minWindowStride+8; offset++ {
		padding := strings.Repeat("x", offset)
		require.True(t, contains([]byte(padding+"NeedlE")), offset)
		require.False(t, contains([]byte(padding+"Needl")), offset)
	}
}

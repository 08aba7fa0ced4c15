package faults

import (
	"testing"

	"github.com/darterdb/darter/test/harness"
)

func TestMain(m *testing.M) { harness.MainComparingCopies(m) }

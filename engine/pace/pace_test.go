package pace

import (
	"testing"

	"github.com/stretchr/testify/require"
)

func TestTheClockPaysADebtButGivesNoCredit(t *testing.T) {
	var d Debt
	require.EqualValues(t, 30, d.Add(100, 30))
	require.EqualValues(t, 50, d.Add(110, 30))
	require.EqualValues(t, 10, d.Owed(150))
	require.Zero(t, d.Owed(1000))
	require.EqualValues(t, 30, d.Add(1000, 30))
}

func TestAHostKeepsItsDebtAcrossPortsAndSpellings(t *testing.T) {
	h := new(Hosts)
	require.Same(t, h.Of("192.0.2.1:1"), h.Of("[::ffff:192.0.2.1]:2"))
	require.Same(t, h.Of("[2001:db8::1]:1"), h.Of("[2001:db8::ffff%eth0]:2"))
	distinct := map[*Debt]bool{}
	for _, addr := range []string{"192.0.2.1:1", "192.0.2.2:1", "192.0.2.3:1", "[2001:db8::1]:1", "[2001:db8:1::1]:1", "/run/darter.sock:0"} {
		distinct[h.Of(addr)] = true
	}
	require.GreaterOrEqual(t, len(distinct), 5, "one pair may hash alike")
}

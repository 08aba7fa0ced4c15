package latency

import (
	"fmt"
	"strings"
	"time"

	"github.com/darterdb/darter/engine/command"
	"github.com/darterdb/darter/resp"
)

const graphRows = 6

var advice = map[string]string{
	commandEvent: "A command holds its shards while it runs. SLOWLOG GET names the slow ones. Prefer SCAN to KEYS, " +
		"read large collections in ranges, and keep scripts short.",
	fastCommandEvent: "These commands do little work, so the process was probably kept waiting. Look for swapping, " +
		"a CPU quota, more shards than free cores, or very large values.",
}

func (s *series) summary() (low, high, mean int64) {
	low = s.worst
	for _, spike := range s.spikes {
		low = min(low, spike.millis)
		high = max(high, spike.millis)
		mean += spike.millis
	}
	return low, high, mean / int64(len(s.spikes))
}

func (s spike) age() time.Duration {
	return time.Duration(time.Now().Unix()-s.unixSeconds) * time.Second
}

func (m *monitor) graph(c *command.Call) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.events[string(c.Args[2])]
	if s == nil {
		return resp.Errorf("ERR No samples available for event '%s'", c.Args[2])
	}
	low, high, _ := s.summary()
	var text strings.Builder
	fmt.Fprintf(&text, "%s - high %d ms, low %d ms (all time high %d ms)\n", c.Args[2], high, low, s.worst)
	for row := int64(graphRows); row > 0; row-- {
		fmt.Fprintf(&text, "%7d ms |", high*row/graphRows)
		for _, spike := range s.spikes {
			if spike.millis*graphRows > high*(row-1) {
				text.WriteByte('#')
			} else {
				text.WriteByte(' ')
			}
		}
		text.WriteByte('\n')
	}
	fmt.Fprintf(&text, "A column for each spike, from %v ago to %v ago.\n", s.spikes[0].age(), s.spikes[len(s.spikes)-1].age())
	return c.Reply.Text(text.String())
}

func (m *monitor) doctor(c *command.Call) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	var text strings.Builder
	for _, name := range m.names() {
		s := m.events[name]
		_, _, mean := s.summary()
		fmt.Fprintf(&text, "%s: %d spikes in the last %v, of %d ms on average. The worst ever took %d ms.\n%s\n\n",
			name, len(s.spikes), s.spikes[0].age()+time.Second, mean, s.worst, advice[name])
	}
	switch millis := m.threshold.Get(); {
	case millis == 0:
		text.WriteString("The latency monitor is off. Switch it on with CONFIG SET latency-monitor-threshold <milliseconds>.\n")
	case len(m.events) == 0:
		fmt.Fprintf(&text, "No command has been seen to take %d ms.\n", millis)
	}
	return c.Reply.Text(text.String())
}

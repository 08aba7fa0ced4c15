package layout

import (
	"encoding/json"
	"fmt"

	"github.com/darterdb/darter/engine/slot"
)

// UnmarshalJSON refuses a map that the planner or the routing could not work with. Every
// map from another node, from Raft or from a file comes this way.
func (m *Map) UnmarshalJSON(encoded []byte) error {
	type fields Map
	if err := json.Unmarshal(encoded, (*fields)(m)); err != nil {
		return err
	}
	if p := m.Policy; p.Replicas < 0 || p.Replicas > slot.Count || p.Timeout <= 0 {
		return fmt.Errorf("the map asks for %d replicas and a timeout of %v", p.Replicas, p.Timeout)
	}
	unowned := slot.All()
	for i := range m.Groups {
		unowned.RemoveAll(&m.Groups[i].Slots)
	}
	if unowned.Len() > 0 {
		return fmt.Errorf("the map gives slots %.60s to no group", unowned.String())
	}
	return nil
}

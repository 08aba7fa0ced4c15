package pubsub

import (
	"bytes"
	"fmt"

	"github.com/darterdb/darter/engine"
)

// notifySubkeys publishes an event with the fields that it is about. Where a key or a field
// is part of a payload, its length comes first, since it may contain the separators.
func (h *hub) notifySubkeys(c *engine.Call, mask eventMask, event string, db int, key []byte, subkeys [][]byte) {
	var list []byte
	for i, subkey := range subkeys {
		if i > 0 {
			list = append(list, ',')
		}
		list = fmt.Appendf(list, "%d:%s", len(subkey), subkey)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	if mask&toSubkeyspace != 0 {
		h.publish(c, channels, fmt.Appendf(nil, "__subkeyspace@%d__:%s", db, key), fmt.Appendf(nil, "%s|%s", event, list))
	}
	if mask&toSubkeyevent != 0 {
		h.publish(c, channels, fmt.Appendf(nil, "__subkeyevent@%d__:%s", db, event), fmt.Appendf(nil, "%d:%s|%s", len(key), key, list))
	}
	// A newline in the key would make the name of this channel ambiguous.
	if mask&toSubkeyspaceItem != 0 && !bytes.Contains(key, []byte("\n")) {
		for _, subkey := range subkeys {
			h.publish(c, channels, fmt.Appendf(nil, "__subkeyspaceitem@%d__:%s\n%s", db, key, subkey), []byte(event))
		}
	}
	if mask&toSubkeyspaceEvent != 0 {
		h.publish(c, channels, fmt.Appendf(nil, "__subkeyspaceevent@%d__:%s|%s", db, event, key), list)
	}
}

package layout

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

// rooms lists, for each of the engine's core packages, the others that it may import.
var rooms = map[string][]string{
	"engine":           {"engine/session", "engine/executor", "engine/admission", "engine/command", "engine/rounds", "engine/order", "engine/stats"},
	"engine/session":   {"engine/executor", "engine/admission", "engine/command", "engine/order", "engine/stats"},
	"engine/executor":  {"engine/admission", "engine/command", "engine/rounds", "engine/order", "engine/stats"},
	"engine/admission": {"engine/command", "engine/rounds", "engine/order"},
	"engine/command":   {"engine/rounds", "engine/stats"},
	"engine/rounds":    {"engine/order"},
	"engine/order":     {},
	"engine/stats":     {},
}

// dataFamilies need nothing of the engine but the narrow Call.
var dataFamilies = []string{"arrays", "bitmaps", "deadlines", "dump", "geo", "hashes", "hyperloglog", "lists", "sets", "streams", "strs", "zsets"}

func TestTheEnginesPackagesImportOnlyThoseBelow(t *testing.T) {
	seen := map[string]bool{}
	for _, s := range project(t) {
		allowed, ruled := rooms[s.folder]
		if slices.Contains(dataFamilies, strings.TrimPrefix(s.folder, "engine/commands/")) {
			allowed, ruled = []string{"engine/command"}, true
		}
		if !ruled || s.isTest {
			continue
		}
		seen[s.folder] = true
		for _, spec := range s.Imports {
			path, _ := strconv.Unquote(spec.Path.Value)
			imported := strings.TrimPrefix(path, module)
			if _, isRoom := rooms[imported]; isRoom {
				assert.Contains(t, allowed, imported, "%s imports it", s.path)
			}
		}
	}
	assert.Len(t, seen, len(rooms)+len(dataFamilies))
}

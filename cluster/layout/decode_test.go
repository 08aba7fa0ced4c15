package layout

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAMapThatCannotBeActedOnIsRefused(t *testing.T) {
	const sound = `{"policy":{"replicas":1,"timeout_ns":5},"groups":[{"slots":"0-9"},{"slots":"10-16383"}]}`
	require.NoError(t, json.Unmarshal([]byte(sound), new(Map)))
	for want, change := range map[string][2]string{
		"the map asks for -1 replicas and a timeout of 5ns": {":1", ":-1"},
		"the map asks for 1 replicas and a timeout of 0s":   {":5", ":0"},
		"the map gives slots 8-9 to no group":               {"0-9", "0-7"},
	} {
		require.EqualError(t, json.Unmarshal([]byte(strings.Replace(sound, change[0], change[1], 1)), new(Map)), want)
	}
}

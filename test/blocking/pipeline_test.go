package blocking

import (
	"fmt"
	"strings"
	"testing"
)

func TestPipelinedPushesServeAWaiterFromTheFirstKeyPushed(t *testing.T) {
	keys := numbered("k", 10)
	eachScene(t, func(t *testing.T, s scene) {
		for i := range keys {
			waiter := s.block("BLPOP " + strings.Join(keys, " ") + " 0")
			var pushes [][]string
			for j := range keys {
				pushes = append(pushes, []string{"RPUSH", keys[(i+j)%len(keys)], "e"})
			}
			s.Pipeline(pushes...)
			s.expectReplies(waiter, fmt.Sprintf(`*2 $%q $"e"`, keys[i]))
			s.Expect(":9", "DEL", keys)
		}
	})
}

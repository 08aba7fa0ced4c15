package differential

import (
	"strconv"
	"strings"

	"github.com/darterdb/darter/test/harness"
)

// isOld reports whether a Redis is older than 7.2.
func isOld(redis *harness.Client) bool {
	return strings.HasPrefix(redis.Info("server")["redis_version"], "7.0.")
}

// rewordedErrors maps errors of Redis 7.0 to their text in 7.2. A family's file
// can add to it from init.
var rewordedErrors = map[string]string{}

func sameError(want, got string) bool {
	reworded, ok := rewordedErrors[want]
	return got == want || ok && got == reworded
}

// sameDouble reports whether want is the double got as Redis 7.0 prints it: with
// 17 digits, where 7.2 prints the fewest that identify it.
func sameDouble(want, got string) bool {
	value, err := strconv.ParseFloat(got, 64)
	return err == nil && want == strconv.FormatFloat(value, 'g', 17, 64)
}

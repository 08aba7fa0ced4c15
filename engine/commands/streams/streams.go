package streams

import "github.com/darterdb/darter/engine"

// Register adds the commands.
func Register(*engine.Engine) {}

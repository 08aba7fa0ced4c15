package keys

import "github.com/darterdb/darter/engine"

func del(c *engine.Call) error { return c.Reply.Bit(c.EditAny(c.Args[1]).Delete()) }

func exists(c *engine.Call) error { return c.Reply.Bit(c.Inspect(c.Args[1]).Exists()) }

func touch(c *engine.Call) error { return c.Reply.Bit(c.ReadAny(c.Args[1]).Exists()) }

func typeOf(c *engine.Call) error { return c.Reply.Status(c.Inspect(c.Args[1]).Kind().String()) }

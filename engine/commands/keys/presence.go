package keys

import "github.com/darterdb/darter/engine/command"

func del(c *command.Call) error { return c.Reply.Bit(c.EditAny(c.Args[1]).Delete()) }

func exists(c *command.Call) error { return c.Reply.Bit(c.Inspect(c.Args[1]).Exists()) }

func touch(c *command.Call) error { return c.Reply.Bit(c.ReadAny(c.Args[1]).Exists()) }

func typeOf(c *command.Call) error { return c.Reply.Status(c.Inspect(c.Args[1]).Kind().String()) }

package engine

// RunUnlogged is Run for a command whose effects are to reach neither the log nor
// any replica, as a script may ask.
func (c *Call) RunUnlogged(cmd *Command, args [][]byte) {
	kept, logged := c.host.effects, c.logged
	c.host.effects = effectBuffer{}
	c.Run(cmd, args)
	c.host.effects, c.logged = kept, logged
}

// LogChange logs the command as it was sent and counts it as a change, for one
// that changes the data set but no key.
func (c *Call) LogChange() {
	c.host.stats.Changes++
	c.Log(c.Args...)
}

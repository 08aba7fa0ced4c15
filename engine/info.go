package engine

import "fmt"

// Info collects the lines of one section of INFO.
type Info struct{ Text []byte }

// Add writes one name:value line.
func (i *Info) Add(name string, value any) { i.Text = fmt.Appendf(i.Text, "%s:%v\r\n", name, value) }

// InfoSource contributes lines to a section of INFO.
type InfoSource struct {
	// Section is the title, such as "Memory".
	Section string
	Write   func(c *Exclusive, info *Info)
}

// AddInfo adds lines to a section of INFO, which may be a new one. Call it before Start.
func (e *Engine) AddInfo(section string, write func(c *Exclusive, info *Info)) {
	e.info = append(e.info, InfoSource{section, write})
}

// InfoSources returns what AddInfo has added, in order.
func (e *Engine) InfoSources() []InfoSource { return e.info }

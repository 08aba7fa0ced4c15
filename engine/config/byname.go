package config

import "strconv"

// IntValue returns the present value of an integer setting that another package
// has declared. It is slower than a handle's Get, and panics if there is none.
func (t *Table) IntValue(name string) int64 {
	n, err := strconv.ParseInt(t.byName[name].get(), 10, 64)
	if err != nil {
		panic("config: " + name + " is not an integer")
	}
	return n
}

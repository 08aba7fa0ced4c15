package glob

import "github.com/darterdb/darter/resp"

// maxRunBytes bounds what is matched again at each byte of a name.
const maxRunBytes = 1024

const errTooCostly = resp.Error("ERR a pattern may have at most 1024 bytes after each *")

// Check refuses a pattern whose matching could take time in the square of a name's length.
func Check(pattern []byte) error {
	runStart := -1
	for p := 0; p < len(pattern); {
		if pattern[p] == '*' {
			p++
			runStart = p
			continue
		}
		p, _ = matchByte(pattern, p, 0, false)
		if runStart >= 0 && p-runStart > maxRunBytes {
			return errTooCostly
		}
	}
	return nil
}

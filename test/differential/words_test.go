package differential

import (
	"math/rand/v2"
	"strconv"
	"strings"
)

// farFuture is 2100-01-01 in Unix seconds.
const farFuture = 4102444800

// commonWords are open to every family. Times to live are long and far apart,
// so that no reply depends on when a server ran a command.
var commonWords = map[string]word{
	"value":  anyOf(oneOf("", "a", "b", "hello world", "\x00\xff\r\n", "007", "-0", "1.5"), between(-3, 12), edgeInteger, text(300)),
	"member": anyOf(oneOf("a", "b", "c", "d", "e", "f", "g", "", "\x00\xff", strings.Repeat("long", 20)), between(-2, 6)),
	"int":    anyOf(between(-10, 10), between(-100000, 100000), edgeInteger),
	"float":  anyOf(between(-5, 5), oneOf("0.5", "-1.25", "2.75", "1e3", "-0.125", "3.0", ".5")),
	"index":  anyOf(between(-4, 4), between(-12, 12), oneOf("0", "-1", "1000", "-1000")),
	"count":  between(0, 6),
	"glob":   oneOf("*", "*1", "?", "[a-c]*", "*[^0-2]", "s*:?", `\a`, "nothing"),
	"db":     between(0, databases-1),

	"seconds":     multiples(0, 1000),
	"millis":      multiples(0, 1000_000),
	"unixseconds": multiples(farFuture, 1),
	"unixmillis":  multiples(farFuture*1000, 1001),
}

var edgeInteger = oneOf("9223372036854775807", "-9223372036854775808", "9223372036854775806", "4294967296", "-2147483649")

// junk replaces or follows an argument of a damaged command.
var junk = oneOf("", "junk", "-1", "1.5x", " 1", "99999999999999999999", "nan")

func oneOf(choices ...string) word {
	return func(r *rand.Rand) string { return pick(r, choices) }
}

func anyOf(words ...word) word {
	return func(r *rand.Rand) string { return pick(r, words)(r) }
}

// between draws an integer from low to high, both included.
func between(low, high int) word {
	return func(r *rand.Rand) string { return strconv.Itoa(low + r.IntN(high-low+1)) }
}

// multiples draws from so many values that two draws practically never agree.
func multiples(base, step int64) word {
	return func(r *rand.Rand) string { return strconv.FormatInt(base+step*(1+r.Int64N(100_000_000)), 10) }
}

// text draws up to maxLen letters from a small alphabet.
func text(maxLen int) word {
	return func(r *rand.Rand) string {
		letters := make([]byte, r.IntN(1+r.IntN(maxLen+1)))
		for i := range letters {
			letters[i] = 'a' + byte(r.IntN(4))
		}
		return string(letters)
	}
}

func pick[T any](r *rand.Rand, choices []T) T { return choices[r.IntN(len(choices))] }

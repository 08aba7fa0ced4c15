package resp

import (
	"fmt"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// parseCut feeds input to a parser in the pieces that the cuts make, and lists what came out.
func parseCut(input string, guest bool, cuts ...int) []string {
	p := Parser{MaxBulkBytes: 1 << 20, Guest: guest}
	var results []string
	read := 0
	for _, end := range append(cuts, len(input)) {
		for {
			args, n, err := p.Next([]byte(input[read:end]), nil)
			if err != nil {
				return append(results, err.Error())
			}
			if n == 0 {
				break
			}
			read += n
			results = append(results, fmt.Sprintf("%q", args))
		}
	}
	return results
}

func everyByte(input string) (cuts []int) {
	for i := range len(input) {
		cuts = append(cuts, i)
	}
	return cuts
}

const failed = "ERR Protocol error: "

var requests = map[string][]string{
	"*2\r\n$3\r\nGET\r\n$0\r\n\r\n*1\r\n$4\r\nPI\r\n\r\n":   {`["GET" ""]`, `["PI\r\n"]`},
	"*1\r\n$100\r\n" + strings.Repeat("x", 100) + "\r\nb\n": {`["` + strings.Repeat("x", 100) + `"]`, `["b"]`},
	"*0\r\n*-1\r\n\r\nPING\r\n":                             {`[]`, `[]`, `[]`, `["PING"]`},
	"set  'a\\'b' k\"\\x41\\n\\q\" \"\"\n":                  {`["set" "a'b" "kA\nq" ""]`},
	"a \"b\r\n":                                             {failed + "unbalanced quotes in request"},
	"a \"b\"c\r\n":                                          {failed + "unbalanced quotes in request"},
	"*x\r\n":                                                {failed + "invalid multibulk length"},
	"*01\r\n$1\r\na\r\n":                                    {failed + "invalid multibulk length"},
	"*3000000000\r\n":                                       {failed + "invalid multibulk length"},
	"a\n*2\r\n$1\r\na\r\n:1\r\n":                            {`["a"]`, failed + "expected '$', got ':'"},
	"*1\r\n\r\n":                                            {failed + "expected '$', got '\r'"},
	"*1\r\n$-1\r\n":                                         {failed + "invalid bulk length"},
	"*1\r\n$1048577\r\n":                                    {failed + "invalid bulk length"},
	"*2000000000\r\n$1048576\r\n":                           nil,
}

func TestResultIsTheSameWhereverInputIsCut(t *testing.T) {
	for input, want := range requests {
		require.Equal(t, want, parseCut(input, false, everyByte(input)...), "%q byte by byte", input)
		for first := range len(input) + 1 {
			for second := first; second <= len(input); second++ {
				require.Equal(t, want, parseCut(input, false, first, second), "%q cut at %d and %d", input, first, second)
			}
		}
	}
}

func TestLongLinesAreRefused(t *testing.T) {
	digits := strings.Repeat("1", MaxInlineBytes+1)
	for input, want := range map[string]string{
		digits:             "too big inline request",
		digits + "\r\n":    "too big inline request",
		"*" + digits:       "too big mbulk count string",
		"*1\r\n$" + digits: "too big bulk count string",
	} {
		require.Equal(t, []string{failed + want}, parseCut(input, false))
		require.Equal(t, []string{failed + want}, parseCut(input, false, everyByte(input)[:9]...))
	}
}

func TestGuestsHaveSmallLimits(t *testing.T) {
	require.Equal(t, []string{failed + "unauthenticated multibulk length"}, parseCut("*11\r\n$", true))
	require.Equal(t, []string{failed + "unauthenticated bulk length"}, parseCut("*1\r\n$16385\r\n", true))
	require.Equal(t, []string{`["AUTH" "x"]`}, parseCut("*2\r\n$4\r\nAUTH\r\n$1\r\nx\r\n", true))
}

func FuzzParser(f *testing.F) {
	for input := range requests {
		f.Add(input, uint(3), false)
	}
	f.Fuzz(func(t *testing.T, input string, cut uint, guest bool) {
		whole := parseCut(input, guest)
		require.Equal(t, whole, parseCut(input, guest, int(cut%uint(len(input)+1))))
		if len(input) < 1000 {
			require.Equal(t, whole, parseCut(input, guest, everyByte(input)...))
		}
	})
}

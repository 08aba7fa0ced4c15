package rdb

import (
	"bufio"
	"bytes"
	"io"
	"maps"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/engine/rdb/crc"
)

func fileOf(body string) []byte {
	file := []byte("REDIS0012" + body)
	return append(file, Trailer(crc.Update(0, file), true)...)
}

func everySample() []byte {
	body := "\xfa" + stringOf("name") + "\xc0\x07" + "\xf5" + stringOf("source") + "\xfe\x03\xfb\x09\x00\xf4\x01\x02\x03"
	for _, name := range slices.Sorted(maps.Keys(sound)) {
		body += string([]byte{byte(sound[name].form)}) + stringOf(name) + sound[name].value
	}
	return fileOf(body + "\x02" + stringOf("empty") + "\x00")
}

func check(file []byte) (Summary, error) { return Check(bufio.NewReader(bytes.NewReader(file))) }

func TestReaderFindsEachValueAndLeavesWhatFollows(t *testing.T) {
	file := everySample()
	for _, trickle := range []func(io.Reader) io.Reader{iotest.OneByteReader, iotest.HalfReader, iotest.DataErrReader} {
		stream := bufio.NewReaderSize(trickle(strings.NewReader(string(file)+"tail")), 64)
		r := NewReader(stream)
		var e Entry
		for _, name := range slices.Sorted(maps.Keys(sound)) {
			_, err := r.Next(&e)
			require.NoError(t, err)
			require.Equal(t, []any{name, 3, sound[name].value}, []any{string(e.Key), e.DB, string(e.Value)})
		}
		for _, want := range []bool{true, false} {
			found, err := r.Next(&e)
			require.NoError(t, err)
			require.Equal(t, want, found)
		}
		require.Equal(t, Summary{Version: 12, Bytes: int64(len(file)), Keys: int64(len(sound)) + 1, Functions: 1,
			Aux: map[string]string{"name": "7"}}, r.Summary)
		rest, err := io.ReadAll(stream)
		require.NoError(t, err)
		require.Equal(t, "tail", string(rest))
	}
}

func TestReaderDoesNotWaitForBytesBeyondTheEnd(t *testing.T) {
	for _, file := range [][]byte{fileOf("\x13\x01k" + stream2), []byte("REDIS0004\x00\x01k\x01v\xff")} {
		summary, err := Check(bufio.NewReader(io.MultiReader(bytes.NewReader(file), iotest.ErrReader(io.ErrNoProgress))))
		require.NoError(t, err)
		require.EqualValues(t, 1, summary.Keys)
	}
}

func TestDeadlineAndUsageBelongToTheNextKeyOnly(t *testing.T) {
	const key = "\x00\x01k\x01v"
	r := NewReader(bufio.NewReader(bytes.NewReader(fileOf("\xfd" + le32(5) + "\xf8\x06" + key + key + "\xfc" + millis(0) + "\xf9\xc8" + key))))
	var e Entry
	for _, want := range [][3]int64{{5000, 6, Unset}, {0, Unset, Unset}, {1, Unset, 200}} {
		_, err := r.Next(&e)
		require.NoError(t, err)
		require.Equal(t, want, [3]int64{e.Deadline, e.IdleSeconds, e.Frequency})
	}
}

func TestNoCutOrFlippedBitGoesUnnoticed(t *testing.T) {
	file := everySample()
	summary, err := check(file)
	require.NoError(t, err)
	require.Equal(t, []int64{int64(len(sound)), 1}, []int64{summary.Keys, summary.Skipped})
	for at := range file {
		_, err := check(file[:at])
		require.ErrorIs(t, err, io.ErrUnexpectedEOF, "cut at %d", at)
		damaged := bytes.Clone(file)
		damaged[at] ^= 1 << (at % 8)
		_, err = check(damaged)
		require.Error(t, err, "flipped at %d", at)
	}
}

func TestErrorsNameThePlaceAndTheCause(t *testing.T) {
	module := unsound["module"].value
	for file, want := range map[string]string{
		"*1\r\n$4\r\nPING":                                    "at offset 0: this is not an RDB snapshot",
		"REDIS0015":                                           `at offset 0: the RDB version is "REDIS0015", and darter reads Redis's 1 to 14 and Valkey's 80`,
		"REDIS0010\x07\x03doc" + module:                       `key "doc" at offset 9: darter cannot hold a value of the module type ReJSON-RL`,
		"REDIS0010\xf7" + module + "\x05\x01x\x00":            "at offset 9: darter cannot hold the data of the module ReJSON-RL",
		"REDIS0010\xfe\x80\x00\x01\x00\x00\x00\x01k\x01v":     `key "k" at offset 15: darter cannot hold a key of database 65536`,
		"REDIS0014\xf3\x01\x00\x42\x10\x04\x00\x00\x01k\x01v": `key "k" at offset 16: darter cannot hold a module's metadata of the class BBBC`,
		"VALKEY080\x18\x01k":                                  `key "k" at offset 9: the value has the unknown type 24`,
		"REDIS0080":                                           `at offset 0: the RDB version is "REDIS0080", and darter reads Redis's 1 to 14 and Valkey's 80`,
		"REDIS0010\x00\x01k" + huge:                           `key "k" at offset 9: unexpected EOF`,
	} {
		_, err := check([]byte(file))
		require.EqualError(t, err, want)
	}
}

func TestWhatIsPassedOverIsNoted(t *testing.T) {
	for start, note := range map[string]string{
		"REDIS0014\xf3\x01\x01\x42\x10\x04\x05\x02ab\x02\x07\x00":          "metadata",
		"REDIS0012\xf7" + unsound["module"].value + "\x02\x02\x02\x00\x00": "ReJSON-RL",
		"VALKEY080\xf3\x03job\x01\x05\x09":                                 "slots 5 to 9",
	} {
		summary, err := check(append([]byte(start+"\x00\x01k\x01v"), Trailer(0, false)...))
		require.NoError(t, err)
		require.EqualValues(t, 1, summary.Keys)
		require.Len(t, summary.Notes, 1)
		require.Contains(t, summary.Notes[0], note)
	}
}

func FuzzReader(f *testing.F) {
	for _, sample := range sound {
		f.Add([]byte("REDIS0004\xfe\x01" + string([]byte{byte(sample.form)}) + "\x01k" + sample.value + "\xff"))
	}
	f.Add(everySample())
	f.Fuzz(func(t *testing.T, file []byte) {
		whole, wholeErr := check(file)
		trickled, err := Check(bufio.NewReader(iotest.OneByteReader(bytes.NewReader(file))))
		require.Equal(t, wholeErr, err)
		require.Equal(t, whole, trickled)
	})
}

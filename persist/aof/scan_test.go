package aof

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/persist/vfs/vfstest"
	"github.com/darterdb/darter/resp"
)

func encode(commands ...string) []byte {
	var out resp.Writer
	for _, command := range commands {
		out.Strings(strings.Fields(command)...)
	}
	return out.Buf
}

var sampleRounds = [][]byte{encode("SELECT 0", "SET a 1"), encode("SELECT 3", "RPUSH list x y", "DEL a"), encode("SELECT 0", "INCR n")}

// writePart returns a part with these rounds, of which the first few are synced and marked.
func writePart(t testing.TB, rounds [][]byte, synced int) []byte {
	p, err := NewFolder(vfstest.New(), vfstest.Root, "log").createPart(entry{name: "part"})
	require.NoError(t, err)
	for i, effects := range rounds {
		require.NoError(t, p.write(effects))
		if i+1 == synced {
			require.NoError(t, errors.Join(p.sync(), p.mark()))
		}
	}
	data := make([]byte, p.size.Load())
	_, err = p.file.ReadAt(data, 0)
	require.NoError(t, err)
	return data
}

func scanAll(data []byte) (applied string, contents Contents, err error) {
	contents, err = scan("part", bytes.NewReader(data), 0, int64(len(data)), Stamps{}, func(commands []byte, _ int64) error {
		applied += string(commands)
		return nil
	})
	return applied, contents, err
}

func joined(rounds [][]byte) string { return string(bytes.Join(rounds, nil)) }

// The fixture is what released servers have on disk, so it never changes.
func TestTheFormatIsThatOfTheFixture(t *testing.T) {
	fixture, err := os.ReadFile("testdata/part.aof")
	require.NoError(t, err)
	require.Equal(t, string(fixture), string(append(writePart(t, sampleRounds, 3), encodeNote([][2]string{{"name", "a value"}})...)))
	applied, contents, err := scanAll(fixture)
	require.NoError(t, err)
	require.Equal(t, joined(sampleRounds), applied)
	require.Equal(t, map[string]string{"name": "a value"}, contents.Note)
}

func TestAPartCutAnywhereGivesItsWholeRounds(t *testing.T) {
	data := writePart(t, sampleRounds, 2)
	for size := range len(data) + 1 {
		applied, _, err := scanAll(data[:size])
		require.NoError(t, err, size)
		require.Equal(t, joined(sampleRounds[:bytes.Count(data[:size], exec)]), applied, size)
	}
}

func TestAChangedByteIsDamageWhereItWasSyncedAndATornTailAfter(t *testing.T) {
	data := writePart(t, sampleRounds, 2)
	synced := len(writePart(t, sampleRounds[:2], 2))
	for at := range data {
		for _, wrong := range []byte{0, '\n', '*', '#', '7', data[at] ^ 1} {
			if wrong == data[at] {
				continue
			}
			changed := bytes.Clone(data)
			changed[at] = wrong
			applied, contents, err := scanAll(changed)
			if at < synced {
				require.ErrorAs(t, err, new(*Damage), "%q at %d", wrong, at)
			} else {
				require.NoError(t, err, "%q at %d", wrong, at)
				require.Equal(t, joined(sampleRounds[:2]), applied)
			}
			require.LessOrEqual(t, contents.End, int64(at))
		}
	}
}

func TestAMissingRoundIsDamage(t *testing.T) {
	data := writePart(t, sampleRounds, 0)
	_, _, err := scanAll(slices.Delete(data, len(writePart(t, sampleRounds[:1], 0)), len(writePart(t, sampleRounds[:2], 0))))
	require.ErrorIs(t, err, errMoved)
}

func TestRoundsOfAnySizeComeBackInOrder(t *testing.T) {
	var rounds [][]byte
	for _, size := range []int{2 * chunkBytes, 1, copyBytes + 1, chunkBytes - 200, 3 * chunkBytes, 1} {
		rounds = append(rounds, encode("SET k "+strings.Repeat("v", size)))
	}
	for _, data := range [][]byte{writePart(t, rounds, 0), []byte(joined(rounds))} {
		applied, _, err := scanAll(data)
		require.NoError(t, err)
		require.True(t, applied == joined(rounds))
	}
}

func TestPlainCommandsAreTornOnlyWhenCutShort(t *testing.T) {
	whole := string(encode("SET a 1", "MULTI", "INCR a", "EXEC"))
	for tail, torn := range map[string]bool{
		"*2\r\n$3\r\nDEL\r\n$1":               true,
		string(encode("MULTI", "DEL a")):      true,
		"*2\r\n$3\r\nDEL\r\n$99999999999\r\n": true,
		"DEL a\r\n":                           false,
		"*1\r\n$4\r\nPINGxx":                  false,
		"*0\r\n":                              false,
		string(encode("EXEC")):                false,
		string(encode("MULTI", "MULTI")):      false,
	} {
		applied, contents, err := scanAll([]byte(whole + tail))
		require.Equal(t, torn, err == nil, "%q: %v", tail, err)
		require.EqualValues(t, len(whole), contents.End)
		require.True(t, !torn || applied == whole)
	}
}

func TestCommandsThatRedisAddedAfterABareHeaderAreKept(t *testing.T) {
	data := writePart(t, sampleRounds[:1], 0)
	added := encode("SELECT 0", "SET by redis")
	applied, _, err := scanAll(append(data[:bytes.Index(data, multi)], added...))
	require.NoError(t, err)
	require.Equal(t, string(added), applied)
}

func TestAManifestKeepsAnyName(t *testing.T) {
	m := manifest{base: entry{`a "log" é.1.base.rdb`, 1}, sealed: true}.with(entry{"it's\n.4.incr.aof", 4})
	parsed, err := parseManifest(string(m.encode()))
	require.NoError(t, err)
	require.Equal(t, m, parsed)
	for _, text := range []string{"", "file ../x seq 1 type b\n", "file x seq 1 type i", "file x seq 2 type i\nfile y seq 1 type i\n"} {
		_, err := parseManifest(text)
		require.Error(t, err, text)
	}
}

// FuzzScan requires that a cut where a scan ends leaves a sound file, as repair relies on.
func FuzzScan(f *testing.F) {
	f.Add(writePart(f, sampleRounds, 2))
	f.Add(append([]byte("#TS:1700000000\r\n"), encode("SELECT 0", "MULTI", "SET a 1", "EXEC")...))
	f.Fuzz(func(t *testing.T, data []byte) {
		applied, contents, err := scanAll(data)
		again, cut, cutErr := scanAll(data[:contents.End])
		require.NoError(t, cutErr)
		require.Equal(t, contents.Rounds+contents.Commands, cut.Rounds+cut.Commands)
		require.True(t, err != nil || applied == again)
	})
}

func FuzzManifest(f *testing.F) {
	f.Add("file a.1.base.rdb seq 1 type b\nfile \"a b\" seq 2 type i\nfile c seq 1 type h\n")
	f.Fuzz(func(t *testing.T, text string) {
		if m, err := parseManifest(text); err == nil {
			again, err := parseManifest(string(m.encode()))
			require.NoError(t, err)
			require.Equal(t, m.files(), again.files())
		}
	})
}

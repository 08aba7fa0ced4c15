package config

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const maxFileBytes = 16 << 20

var lineEnds = strings.NewReplacer("\r\n", "\n", "\r", "\n")

// readLines reads a text file, however an editor saved it.
func readLines(path string) ([]string, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	data, err := io.ReadAll(io.LimitReader(f, maxFileBytes+1))
	if err != nil {
		return nil, err
	}
	text, err := decode(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	const dosEndOfFile = "\x1a"
	lines := strings.Split(strings.TrimRight(lineEnds.Replace(text), "\n"+dosEndOfFile), "\n")
	for i, line := range lines {
		// Files joined with cat have byte-order marks past the first line too.
		lines[i] = strings.TrimLeft(line, "\ufeff")
	}
	return lines, nil
}

// decode turns UTF-16 and UTF-32 into UTF-8. Other bytes stay as they are, because
// a password or a path need not be text.
func decode(data []byte) (string, error) {
	if len(data) > maxFileBytes {
		return "", fmt.Errorf("larger than %d MB, so not a settings file", maxFileBytes>>20)
	}
	if wide := wideEncoding(data); wide != nil {
		if len(data)%2 != 0 {
			return "", errors.New("starts as UTF-16 but has an odd number of bytes; save it again as UTF-8")
		}
		var err error
		data, err = wide.NewDecoder().Bytes(data)
		if err != nil {
			return "", err
		}
	}
	if at := bytes.IndexByte(data, 0); at >= 0 {
		return "", fmt.Errorf("line %d holds a NUL byte, so this is not a text file", 1+bytes.Count(data[:at], []byte("\n")))
	}
	return string(data), nil
}

// wideEncoding goes by the byte-order mark, or else by the zero half of the first
// character, which in a settings file is ASCII.
func wideEncoding(data []byte) encoding.Encoding {
	starts := func(mark string) bool { return bytes.HasPrefix(data, []byte(mark)) }
	switch {
	case len(data) < 2:
		return nil
	case starts("\xff\xfe\x00\x00"), starts("\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)
	case starts("\xff\xfe"), data[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case starts("\xfe\xff"), data[0] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	}
	return nil
}

package config

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"
)

const maxIncludeDepth = 16

// Files reads a file of lines of words however it was saved, with its comments and
// what it includes. Settings and users are both kept in such files.
type Files struct {
	// Split takes a line apart.
	Split func(line string) ([]string, error)
	// Apply gets the words of each line, of which there is at least one.
	Apply func(words []string) error
	// Legacy collects the file and number of the lines that are not UTF-8.
	Legacy []string

	open []string // the chain of includes being read
}

// Read applies the lines of a file. An error starts with the file and the line.
func (f *Files) Read(path string) error {
	if slices.Contains(f.open, path) || len(f.open) == maxIncludeDepth {
		return fmt.Errorf("%s includes itself, or includes nest more than %d deep", path, maxIncludeDepth)
	}
	lines, err := readLines(path)
	if err != nil {
		return err
	}
	f.open = append(f.open, path)
	defer func() { f.open = f.open[:len(f.open)-1] }()
	for i, line := range lines {
		if isComment(line) {
			continue
		}
		words, err := f.Split(line)
		if err == nil && len(words) > 0 {
			err = f.apply(words)
		}
		if err != nil && strings.ContainsRune(line, '\u00a0') {
			err = fmt.Errorf("%w (the line has a no-break space, which does not separate words)", err)
		}
		if err != nil {
			return fmt.Errorf("%s:%d: %w", path, i+1, err)
		}
		if !utf8.ValidString(line) {
			f.Legacy = append(f.Legacy, fmt.Sprintf("%s:%d", path, i+1))
		}
	}
	return nil
}

// Current returns the file that is being read, or "".
func (f *Files) Current() string {
	if len(f.open) == 0 {
		return ""
	}
	return f.open[len(f.open)-1]
}

func (f *Files) apply(words []string) error {
	if !strings.EqualFold(words[0], "include") {
		return f.Apply(words)
	}
	if len(words) != 2 {
		return errors.New("include: wrong number of arguments")
	}
	paths := words[1:]
	if strings.ContainsAny(words[1], "*?[") {
		var err error
		paths, err = filepath.Glob(words[1])
		if err != nil {
			return fmt.Errorf("include %s: %w", words[1], err)
		}
	}
	for _, path := range paths {
		if err := f.Read(path); err != nil {
			return err
		}
	}
	return nil
}

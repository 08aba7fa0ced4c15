package logging

import (
	"errors"
	"os"
	"path/filepath"
)

// logFile is the absolute path of a log. It is opened for each record, so that
// logrotate can move it away without a signal, as it does Redis's.
type logFile string

func newLogFile(path string) (logFile, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	_, err = logFile(path).Write(nil)
	return logFile(path), err
}

func (path logFile) Write(record []byte) (int, error) {
	f, err := os.OpenFile(string(path), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o644)
	if err != nil {
		return 0, err
	}
	n, err := f.Write(record)
	return n, errors.Join(err, f.Close())
}

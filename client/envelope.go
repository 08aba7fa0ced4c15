package client

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
)

// ErrNotFound is what a loader returns for a key that its source lacks. It is cached like a value.
var ErrNotFound = errors.New("darter: not found")

// Codec turns values into bytes and back.
type Codec interface {
	Marshal(value any) ([]byte, error)
	Unmarshal(data []byte, into any) error
}

type jsonCodec struct{}

func (jsonCodec) Marshal(value any) ([]byte, error)     { return json.Marshal(value) }
func (jsonCodec) Unmarshal(data []byte, into any) error { return json.Unmarshal(data, into) }

// An envelope is what the server holds: present and an encoded value, or absent.
const (
	present = "v"
	absent  = "n"
)

var errUndecodable = errors.New("darter: the value cannot be decoded")

// seal makes the envelope for a loader's results.
func (c *Cache[T]) seal(value T, err error) (string, error) {
	if errors.Is(err, ErrNotFound) {
		return absent, nil
	}
	if err != nil {
		return "", err
	}
	data, err := c.options.Codec.Marshal(value)
	return present + string(data), err
}

func (c *Cache[T]) open(envelope string) (value T, err error) {
	if envelope == absent {
		return value, ErrNotFound
	}
	data, ok := strings.CutPrefix(envelope, present)
	if !ok {
		return value, errUndecodable
	}
	if err := c.options.Codec.Unmarshal([]byte(data), &value); err != nil {
		return value, fmt.Errorf("%w: %w", errUndecodable, err)
	}
	return value, nil
}

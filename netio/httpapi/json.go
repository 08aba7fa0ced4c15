package httpapi

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"unicode/utf8"

	"github.com/darterdb/darter/netio/httpapi/gateway"
)

const jsonType = "application/json"

func writeJSON(w http.ResponseWriter, status int, body any) error {
	text, err := json.Marshal(body)
	if err != nil {
		return err
	}
	w.Header().Set("Content-Type", jsonType)
	w.WriteHeader(status)
	_, _ = w.Write(append(text, '\n')) // fails only if the client has gone
	return nil
}

func writeError(w http.ResponseWriter, err error) {
	failure, ok := errors.AsType[*gateway.Error](err)
	if !ok {
		failure = gateway.Errorf(http.StatusInternalServerError, "INTERNAL", "%v", err)
	}
	if failure.Status == http.StatusUnauthorized {
		// The challenge is not Basic, since a browser would prompt for that and then add it to any page's requests.
		w.Header().Set("WWW-Authenticate", `Bearer realm="darter"`)
	}
	_ = writeJSON(w, failure.Status, map[string]any{"error": failure}) // two strings always encode
}

func errTooLarge(limit int64) error {
	return gateway.Errorf(http.StatusRequestEntityTooLarge, "TOOLARGE", "the body is larger than http-max-body, %d bytes", limit)
}

func readBody(r *http.Request) ([]byte, error) {
	body, err := io.ReadAll(r.Body)
	if tooLarge, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, errTooLarge(tooLarge.Limit)
	} else if errors.Is(err, gateway.ErrEvicted) {
		return nil, err
	} else if errors.Is(err, os.ErrDeadlineExceeded) {
		return nil, gateway.Errorf(http.StatusRequestTimeout, "TOOSLOW", "the request did not arrive within %v", readTimeout)
	} else if err != nil {
		return nil, gateway.Invalid("cannot read the body: %v", err)
	}
	return body, nil
}

// readJSON is strict, since a misspelt field or a replaced byte would go unnoticed.
func readJSON(r *http.Request, into any) error {
	body, err := readBody(r)
	if err != nil {
		return err
	}
	if !utf8.Valid(body) {
		return gateway.Invalid("the body is not UTF-8")
	}
	decoder := json.NewDecoder(bytes.NewReader(bytes.TrimPrefix(body, []byte("\uFEFF"))))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(into); err != nil {
		if mistyped, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return gateway.Invalid("the body has an unexpected %s at byte %d, in %q", mistyped.Value, mistyped.Offset, mistyped.Field)
		}
		return gateway.Invalid("the body is not the JSON expected: %v", err)
	}
	if _, err := decoder.Token(); !errors.Is(err, io.EOF) {
		return gateway.Invalid("the body goes on after its JSON value")
	}
	return nil
}

// text is any bytes in JSON: a string if they are UTF-8, or else {"base64": "..."}.
type text []byte

type binaryText struct {
	Base64 []byte `json:"base64"`
}

func (t text) MarshalJSON() ([]byte, error) {
	if utf8.Valid(t) {
		return json.Marshal(string(t))
	}
	return json.Marshal(binaryText{t})
}

func (t *text) UnmarshalJSON(data []byte) error {
	if plain := ""; data[0] == '"' && json.Unmarshal(data, &plain) == nil {
		// The decoder puts U+FFFD in place of half a surrogate pair.
		const replacement = "\uFFFD"
		if n := strings.Count(plain, replacement); n > 0 && n > bytes.Count(data, []byte(replacement))+bytes.Count(bytes.ToLower(data), []byte(`\ufffd`)) {
			return errors.New("a string has half of a surrogate pair")
		}
		*t = text(plain)
		return nil
	}
	var binary binaryText
	if json.Unmarshal(data, &binary) != nil || binary.Base64 == nil {
		return errors.New(`expected a string or {"base64": "..."}`)
	}
	*t = binary.Base64
	return nil
}

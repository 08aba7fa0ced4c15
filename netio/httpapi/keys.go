package httpapi

import (
	"mime"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/darterdb/darter/netio/httpapi/gateway"
)

const bytesType = "application/octet-stream"

// keyRequest is what the path and query of /v1/keys/ say.
type keyRequest struct {
	key       []byte
	db        int
	ttlMillis int64
}

// parseKeyRequest refuses other parameters: a misspelt ttl_ms would keep a key for ever.
func parseKeyRequest(r *http.Request, parameters ...string) (k keyRequest, _ error) {
	k.key = []byte(r.PathValue("key"))
	if len(k.key) == 0 {
		return k, gateway.Invalid("the path names no key")
	}
	query, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return k, gateway.Invalid("the query is malformed: %v", err)
	}
	for name, values := range query {
		n, err := strconv.ParseInt(values[0], 10, 64)
		switch {
		case !slices.Contains(parameters, name):
			return k, gateway.Invalid("unknown parameter %q; this takes %s", name, strings.Join(parameters, " and "))
		case err != nil || len(values) > 1:
			return k, gateway.Invalid("%s must be one whole number", name)
		case name == "db":
			k.db = int(n)
		default:
			k.ttlMillis = n
		}
	}
	return k, nil
}

func errNoKey() error { return gateway.Errorf(http.StatusNotFound, "NOKEY", "no such key") }

func getKey(w http.ResponseWriter, r *http.Request) error {
	k, err := parseKeyRequest(r, "db")
	if err != nil {
		return err
	}
	raw, err := wantsBytes(r.Header.Values("Accept"))
	if err != nil {
		return err
	}
	commands := []gateway.Command{append(gateway.Words("GET"), k.key)}
	if !raw {
		commands = append(commands, append(gateway.Words("PTTL"), k.key))
	}
	replies, err := gateway.SessionOf(r.Context()).Pipeline(r.Context(), k.db, commands...)
	if err != nil {
		return err
	}
	value := replies[0]
	switch {
	case value.Kind == gateway.Failure:
		return value.Err()
	case value.Kind == gateway.Null:
		return errNoKey()
	case raw:
		w.Header().Set("Content-Type", bytesType)
		w.Header().Set("Content-Length", strconv.Itoa(len(value.Text)))
		_, _ = w.Write(value.Text) // fails only if the client has gone
		return nil
	}
	// A user who may not run PTTL still gets the value.
	ttl := replies[1].Int
	return writeJSON(w, http.StatusOK, entry{Value: (*text)(&value.Text), TTLMillis: max(ttl, 0)})
}

// entry is the JSON form of a key.
type entry struct {
	Value     *text `json:"value"`
	TTLMillis int64 `json:"ttl_ms,omitempty"`
}

// wantsBytes chooses between the two forms. JSON wins a tie.
func wantsBytes(accept []string) (bool, error) {
	list := strings.TrimSpace(strings.Join(accept, ","))
	if list == "" {
		return false, nil
	}
	quality := map[string]float64{}
	for item := range strings.SplitSeq(list, ",") {
		name, parameters, _ := mime.ParseMediaType(item) // a malformed one matches nothing
		q, err := strconv.ParseFloat(parameters["q"], 64)
		quality[name] = q
		if err != nil {
			quality[name] = 1
		}
	}
	of := func(name string) float64 {
		for rank, pattern := range []string{name, "application/*", "*/*"} {
			if q, ok := quality[pattern]; ok {
				return q * (1 - float64(rank)/1e6) // a type that is named beats a wildcard
			}
		}
		return 0
	}
	if max(of(jsonType), of(bytesType)) <= 0 {
		return false, gateway.Errorf(http.StatusNotAcceptable, "INVALID", "Accept must allow %s or %s", jsonType, bytesType)
	}
	return of(bytesType) > of(jsonType), nil
}

func putKey(w http.ResponseWriter, r *http.Request) error {
	k, err := parseKeyRequest(r, "db", "ttl_ms")
	if err != nil {
		return err
	}
	value, err := readValue(r, &k)
	if err != nil {
		return err
	}
	command, err := gateway.Set(k.key, value, k.ttlMillis)
	if err != nil {
		return err
	}
	if _, err = gateway.SessionOf(r.Context()).Do(r.Context(), k.db, command); err == nil {
		w.WriteHeader(http.StatusNoContent)
	}
	return err
}

func readValue(r *http.Request, k *keyRequest) ([]byte, error) {
	if coding := r.Header.Get("Content-Encoding"); coding != "" && coding != "identity" {
		return nil, gateway.Errorf(http.StatusUnsupportedMediaType, "INVALID", "Content-Encoding %s is not supported", coding)
	}
	if name, _, _ := mime.ParseMediaType(r.Header.Get("Content-Type")); name != jsonType {
		return readBody(r)
	}
	var body entry
	switch err := readJSON(r, &body); {
	case err != nil:
		return nil, err
	case body.Value == nil:
		return nil, gateway.Invalid(`the body needs a "value"; to store JSON as it is, send it as %s`, bytesType)
	case body.TTLMillis != 0 && k.ttlMillis != 0:
		return nil, gateway.Invalid("ttl_ms is in both the query and the body")
	}
	k.ttlMillis += body.TTLMillis
	return *body.Value, nil
}

func deleteKey(w http.ResponseWriter, r *http.Request) error {
	k, err := parseKeyRequest(r, "db")
	if err != nil {
		return err
	}
	deleted, err := gateway.SessionOf(r.Context()).Do(r.Context(), k.db, append(gateway.Words("DEL"), k.key))
	if err != nil {
		return err
	} else if deleted.Int == 0 {
		return errNoKey()
	}
	w.WriteHeader(http.StatusNoContent)
	return nil
}

package bus

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const (
	callKind = "http"
	// maxCallBytes is far above the map of the largest cluster.
	maxCallBytes = 64 << 20
)

func (b *Bus) initCalls() {
	b.server = &http.Server{
		Handler: b.mux, ReadHeaderTimeout: greetingTimeout, IdleTimeout: time.Minute,
		ErrorLog: slog.NewLogLogger(slog.Default().Handler(), slog.LevelDebug),
	}
	b.client = &http.Client{Transport: &http.Transport{
		MaxIdleConnsPerHost: 4, IdleConnTimeout: 30 * time.Second, DisableCompression: true,
		DialContext: func(ctx context.Context, _, address string) (net.Conn, error) {
			// The HTTP client has appended its default port to the node's id.
			if host, port, _ := net.SplitHostPort(address); port == "80" && net.ParseIP(host) == nil {
				address = host
			}
			return b.Dial(ctx, address, callKind)
		},
	}}
}

// Route serves a path to other nodes, for bodies that are not JSON.
func (b *Bus) Route(path string, handler http.HandlerFunc) { b.mux.Handle(path, handler) }

// Post sends a body to a path of a node, given by its id or by a bus address. The
// caller closes the reply. A status other than 200 is an error, with the body as its text.
func (b *Bus) Post(ctx context.Context, node, path string, body io.Reader) (io.ReadCloser, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "http://"+node+path, body)
	if err != nil {
		return nil, err
	}
	response, err := b.client.Do(request)
	if failure, ok := errors.AsType[*url.Error](err); ok {
		return nil, failure.Err
	} else if err != nil {
		return nil, err
	}
	if response.StatusCode == http.StatusOK {
		return response.Body, nil
	}
	defer response.Body.Close()
	text, err := io.ReadAll(io.LimitReader(response.Body, 4096))
	return nil, errors.Join(Refusal(strings.TrimSpace(string(text))), err)
}

// Refusal is the error that the other node answered a call with.
type Refusal string

func (r Refusal) Error() string { return string(r) }

// Method is a call between nodes, with its path as its value.
type Method[In, Out any] string

// Serve has a function answer the call.
func (m Method[In, Out]) Serve(b *Bus, answer func(ctx context.Context, in In) (Out, error)) {
	b.Route(string(m), func(w http.ResponseWriter, r *http.Request) {
		var in In
		var out Out
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxCallBytes))
		if err == nil {
			err = json.Unmarshal(body, &in)
		}
		if err == nil {
			out, err = answer(r.Context(), in)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusConflict)
			return
		}
		_ = json.NewEncoder(w).Encode(out) // the caller has gone
	})
}

// Call makes the call to a node, given by its id or by a bus address.
func (m Method[In, Out]) Call(ctx context.Context, b *Bus, node string, in In) (out Out, err error) {
	body, err := json.Marshal(in)
	if err != nil {
		return out, err
	}
	reply, err := b.Post(ctx, node, string(m), bytes.NewReader(body))
	if err != nil {
		return out, err
	}
	defer reply.Close()
	body, err = io.ReadAll(io.LimitReader(reply, maxCallBytes))
	if err == nil {
		err = json.Unmarshal(body, &out)
	}
	return out, err
}

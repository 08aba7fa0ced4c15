package client

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strconv"
	"strings"
	"time"
)

// target is what a URL says.
type target struct {
	kind           string // "", "cluster", "sentinel" or "ring"
	tls            bool
	user, password string
	addrs          []string
	db             int
	group          string
	weights        map[string]int
	timeout, retry time.Duration
}

// parseURL cuts the URL by hand, as net/url takes no list of hosts and quotes passwords in its errors.
func parseURL(text string) (*target, error) {
	scheme, rest, ok := strings.Cut(text, "://")
	if !ok {
		return nil, errors.New("it must start with a scheme, such as redis://")
	}
	base, kind, _ := strings.Cut(scheme, "+")
	if base != "redis" && base != "rediss" || kind != "" && kind != "cluster" && kind != "sentinel" && kind != "ring" {
		return nil, fmt.Errorf("unknown scheme %q", scheme)
	}
	t := &target{kind: kind, tls: base == "rediss", group: "mymaster", weights: map[string]int{}, timeout: 2 * time.Second, retry: 10 * time.Second}
	if at := strings.LastIndexByte(rest, '@'); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		var userErr, passwordErr error
		t.user, userErr = url.PathUnescape(user)
		t.password, passwordErr = url.PathUnescape(password)
		if userErr != nil || passwordErr != nil {
			return nil, errors.New("the user or password has a bad % escape")
		}
		rest = rest[at+1:]
	}
	rest, query, _ := strings.Cut(rest, "?")
	hosts, db, _ := strings.Cut(rest, "/")
	var err error
	t.db, err = number("the database", cmp.Or(db, "0"), 0, 1<<31-1)
	if err != nil {
		return nil, err
	}
	for addr := range strings.SplitSeq(hosts, ",") {
		if !strings.Contains(addr, ":") || strings.HasSuffix(addr, "]") {
			addr += ":6379"
		}
		host, port, err := net.SplitHostPort(addr)
		if err != nil || host == "" {
			return nil, fmt.Errorf("host %d is not host[:port]", len(t.addrs)+1)
		}
		if _, err := number("a port", port, 1, 65535); err != nil {
			return nil, err
		}
		if t.weights[addr] != 0 {
			return nil, fmt.Errorf("%s is named twice", addr)
		}
		t.addrs, t.weights[addr] = append(t.addrs, addr), 1
	}
	options, err := url.ParseQuery(query)
	if err != nil {
		return nil, err
	}
	for name := range options {
		if err := t.set(name, options.Get(name)); err != nil {
			return nil, err
		}
	}
	return t, nil
}

func (t *target) set(name, value string) (err error) {
	var ms int
	switch {
	case name == "timeout_ms":
		ms, err = number(name, value, 1, 1<<31-1)
		t.timeout = time.Duration(ms) * time.Millisecond
	case name == "retry_ms":
		ms, err = number(name, value, 0, 1<<31-1)
		t.retry = time.Duration(ms) * time.Millisecond
	case name == "name" && t.kind == "sentinel":
		t.group = value
	case name == "weights" && t.kind == "ring":
		weights := strings.Split(value, ",")
		if len(weights) != len(t.addrs) {
			return fmt.Errorf("there are %d weights for %d hosts", len(weights), len(t.addrs))
		}
		for i, weight := range weights {
			t.weights[t.addrs[i]], err = number("a weight", weight, 1, 100)
			if err != nil {
				return err
			}
		}
	default:
		return fmt.Errorf("unknown option %q for this scheme", name)
	}
	return err
}

func number(what, text string, least, most int) (int, error) {
	n, err := strconv.Atoi(text)
	if err != nil || n < least || n > most {
		return 0, fmt.Errorf("%s must be a number from %d to %d", what, least, most)
	}
	return n, nil
}

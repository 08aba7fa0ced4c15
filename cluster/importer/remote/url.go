package remote

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/url"
	"strings"
	"sync"
)

// Login is a user and a password. Both may be empty.
type Login struct{ User, Password string }

// Service is a server, or several that hold one data set.
type Service struct {
	// Hosts are the addresses of the URL.
	Hosts []string
	Login Login
	// TLS is nil for plain connections.
	TLS *tls.Config
	// MasterName, unless empty, says that Hosts are Sentinels, which take SentinelLogin.
	MasterName    string
	SentinelLogin Login

	mu sync.Mutex
	// known are the addresses that were last learned, to ask when those of Hosts are down.
	known []string
}

// Parse reads SCHEME://[[USER]:PASSWORD@]HOST[:PORT][,HOST[:PORT]...][/MASTER-NAME].
// Its errors do not repeat the text, which may hold a password.
func Parse(text string) (*Service, error) {
	scheme, rest, hasScheme := strings.Cut(text, "://")
	if !hasScheme {
		scheme, rest = "redis", text
	}
	s := new(Service)
	scheme, viaSentinel := strings.CutSuffix(scheme, "+sentinel")
	switch scheme {
	case "redis", "valkey":
	case "rediss", "valkeys":
		s.TLS = new(tls.Config)
	default:
		return nil, errors.New("a URL starts with redis://, rediss://, redis+sentinel:// or rediss+sentinel://")
	}
	if at := strings.LastIndex(rest, "@"); at >= 0 {
		user, password, hasBoth := strings.Cut(rest[:at], ":")
		if !hasBoth {
			user, password = "", user
		}
		var badUser, badPassword error
		s.Login.User, badUser = url.PathUnescape(user)
		s.Login.Password, badPassword = url.PathUnescape(password)
		if badUser != nil || badPassword != nil {
			return nil, errors.New("in a URL's user and password, write % as %25")
		}
		rest = rest[at+1:]
	}
	hosts, path, _ := strings.Cut(rest, "/")
	port := "6379"
	switch {
	case strings.Contains(rest, "?"):
		return nil, errors.New("a URL takes no options; see the flags")
	case viaSentinel && path == "":
		return nil, errors.New("a Sentinel's URL ends with the master's name, as in redis+sentinel://host:26379/mymaster")
	case viaSentinel:
		s.MasterName, port = path, "26379"
	case path != "" && path != "0":
		return nil, errors.New("a URL names no database, since all are copied to the same numbers")
	}
	for host := range strings.SplitSeq(hosts, ",") {
		if host == "" {
			return nil, errors.New("the URL lacks a host")
		}
		if _, _, err := net.SplitHostPort(host); err != nil {
			host = net.JoinHostPort(strings.Trim(host, "[]"), port)
		}
		s.Hosts = append(s.Hosts, host)
	}
	return s, nil
}

// String names the service, without credentials or spaces.
func (s *Service) String() string {
	name := strings.Join(s.Hosts, ",")
	if s.MasterName != "" {
		name = fmt.Sprint(name, "/", s.MasterName)
	}
	return strings.ReplaceAll(name, " ", "%20")
}

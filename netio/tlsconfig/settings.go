// Package tlsconfig turns Redis's tls-* settings into configurations for crypto/tls,
// and keeps them in step with the settings and the files that they name.
package tlsconfig

import (
	"crypto/tls"
	"errors"
	"math"
	"strings"
	"sync"

	"github.com/darterdb/darter/engine/config"
)

// Settings say where TLS is used, and with which certificates.
type Settings struct {
	Port              *config.Int
	HTTP, Replication *config.Bool

	server, client identity
	caFile, caDir  *config.String
	authClients    *config.String
	protocols      *config.Value[protocols]
	resumption     *config.Bool

	mu       sync.Mutex
	required bool
	loaded   *loaded // nil while TLS is not in use
	seen     string  // the files' state at the last try to load them
}

// identity is the settings that name a certificate and its key.
type identity struct {
	prefix              string
	cert, key, password *config.String
}

// Declare adds the settings to a table.
func Declare(t *config.Table) *Settings {
	s := new(Settings)
	text := func(spec config.Spec) *config.String { return reloading(s, t.String(spec)) }
	s.Port = t.Int(config.Spec{Name: "tls-port", Default: "0", Fixed: true,
		Help: "The TCP port for clients that use TLS. 0 means none."}, 0, math.MaxUint16)
	s.HTTP = t.Bool(config.Spec{Name: "tls-http", Default: "no", Fixed: true,
		Help: "Use TLS on `http-port`."})
	s.Replication = reloading(s, t.Bool(config.Spec{Name: "tls-replication", Default: "no",
		Help: "Use TLS to connect to the primary."}))
	s.server = identity{"tls-",
		text(config.Spec{Name: "tls-cert-file", Help: "The server's certificate, followed by any intermediate ones, in PEM."}),
		text(config.Spec{Name: "tls-key-file", Help: "The private key of `tls-cert-file`, in PEM."}),
		text(config.Spec{Name: "tls-key-file-pass", Secret: true, Help: "The passphrase of `tls-key-file`, if it has one."}),
	}
	s.client = identity{"tls-client-",
		text(config.Spec{Name: "tls-client-cert-file", Help: "The certificate to show to other servers. Empty means `tls-cert-file`."}),
		text(config.Spec{Name: "tls-client-key-file", Help: "The private key of `tls-client-cert-file`."}),
		text(config.Spec{Name: "tls-client-key-file-pass", Secret: true, Help: "The passphrase of `tls-client-key-file`, if it has one."}),
	}
	s.caFile = text(config.Spec{Name: "tls-ca-cert-file", Help: "The authorities whose clients and servers are trusted, in PEM."})
	s.caDir = text(config.Spec{Name: "tls-ca-cert-dir", Help: "A directory of more such files."})
	s.authClients = reloading(s, t.Enum(config.Spec{Name: "tls-auth-clients", Default: "yes",
		Help: "Whether a client must show a trusted certificate. With optional, one is checked if it is shown."}, "no", "yes", "optional"))
	s.protocols = reloading(s, config.Custom(t, config.Spec{Name: "tls-protocols", Words: true,
		Help: "The versions to accept, of TLSv1.2 and TLSv1.3. Empty means both. Older ones are never accepted."},
		parseProtocols, func(p protocols) string { return p.text }))
	s.resumption = reloading(s, t.Bool(config.Spec{Name: "tls-session-caching", Default: "yes",
		Help: "Let clients resume TLS sessions, by tickets."}))

	// Only forward-secret, authenticated ciphers are offered, tickets need no cache, and files reload as they change.
	for name, value := range map[string]string{
		"tls-ciphers": "", "tls-ciphersuites": "", "tls-prefer-server-ciphers": "no", "tls-dh-params-file": "",
		"tls-session-cache-size": "20480", "tls-session-cache-timeout": "300", "tls-auto-reload-interval": "0",
	} {
		t.Ignore(name, value)
	}
	return s
}

func reloading[T any](s *Settings, setting *config.Value[T]) *config.Value[T] {
	setting.OnChange(s.Load)
	return setting
}

type protocols struct {
	text           string
	oldest, newest uint16
}

func parseProtocols(text string, _ protocols) (protocols, error) {
	named := map[string]bool{}
	for word := range strings.FieldsSeq(strings.ToLower(text)) {
		switch word {
		case "tlsv1", "tlsv1.1", "tlsv1.2", "tlsv1.3":
			named[word] = true
		default:
			return protocols{}, errors.New("argument must list TLSv1.2, TLSv1.3 or both")
		}
	}
	p := protocols{text, tls.VersionTLS12, tls.VersionTLS13}
	if len(named) > 0 && !named["tlsv1.2"] {
		p.oldest = tls.VersionTLS13
	}
	if len(named) > 0 && !named["tlsv1.3"] {
		p.newest = tls.VersionTLS12
	}
	if p.oldest > p.newest {
		return p, errors.New("versions before TLSv1.2 are not supported")
	}
	return p, nil
}

package tlsconfig

import (
	"crypto/tls"
	"crypto/x509"
	"errors"
	"log/slog"
)

// ciphers are the TLS 1.2 suites on offer: forward-secret and authenticated, as all those of TLS 1.3 are.
var ciphers = []uint16{
	tls.TLS_ECDHE_ECDSA_WITH_AES_128_GCM_SHA256, tls.TLS_ECDHE_RSA_WITH_AES_128_GCM_SHA256,
	tls.TLS_ECDHE_ECDSA_WITH_AES_256_GCM_SHA384, tls.TLS_ECDHE_RSA_WITH_AES_256_GCM_SHA384,
	tls.TLS_ECDHE_ECDSA_WITH_CHACHA20_POLY1305_SHA256, tls.TLS_ECDHE_RSA_WITH_CHACHA20_POLY1305_SHA256,
}

var clientAuth = map[string]tls.ClientAuthType{
	"no": tls.NoClientCert, "optional": tls.VerifyClientCertIfGiven, "yes": tls.RequireAndVerifyClientCert,
}

// loaded is one consistent reading of the settings and their files.
type loaded struct{ server, client *tls.Config }

// Load reads the certificates, if anything uses TLS. Call it before Server or
// ForReplication. If it fails, the earlier certificates stay in use.
func (s *Settings) Load() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.Port.Get() == 0 && !s.HTTP.Get() && !s.Replication.Get() && !s.required {
		return nil
	}
	return s.load()
}

// Require says that something uses TLS which these settings do not know of. Call it before Load.
func (s *Settings) Require() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.required = true
}

func (s *Settings) load() error {
	s.seen = s.fileState()
	own, err := s.server.read()
	if err != nil {
		return err
	}
	shown := own
	if s.client.cert.Get() != "" || s.client.key.Get() != "" {
		shown, err = s.client.read()
		if err != nil {
			return err
		}
	}
	authorities, err := s.readAuthorities()
	if err != nil {
		return err
	}
	versions := s.protocols.Get()
	// Small first records suit web pages. A reply is of no use until it is whole.
	server := &tls.Config{MinVersion: versions.oldest, MaxVersion: versions.newest, CipherSuites: ciphers, DynamicRecordSizingDisabled: true}
	client := server.Clone()

	server.Certificates, server.SessionTicketsDisabled = []tls.Certificate{own}, !s.resumption.Get()
	server.ClientAuth, server.ClientCAs = clientAuth[s.authClients.Get()], authorities
	client.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &shown, nil }
	// As in Redis, a server is trusted for its issuer, whatever its name: after a
	// failover it is known only by its address.
	client.InsecureSkipVerify = true
	client.VerifyConnection = func(state tls.ConnectionState) error { return verifyIssuer(state.PeerCertificates, authorities) }
	s.loaded = &loaded{server, client}
	return nil
}

func verifyIssuer(chain []*x509.Certificate, authorities *x509.CertPool) error {
	if len(chain) == 0 {
		return errors.New("tls: the server showed no certificate")
	}
	options := x509.VerifyOptions{Roots: authorities, Intermediates: x509.NewCertPool()}
	for _, intermediate := range chain[1:] {
		options.Intermediates.AddCert(intermediate)
	}
	_, err := chain[0].Verify(options)
	return err
}

// current checks the files at each handshake. That is cheap beside the handshake itself.
func (s *Settings) current() *loaded {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.fileState() == s.seen {
		return s.loaded
	}
	if err := s.load(); err != nil {
		slog.Warn("the TLS files have changed but cannot be used; keeping the old certificates", "cause", err)
	} else {
		slog.Info("reloaded the TLS certificates")
	}
	return s.loaded
}

// Server returns the configuration for a listener that speaks some ALPN protocols.
func (s *Settings) Server(protocols ...string) *tls.Config {
	return &tls.Config{GetConfigForClient: func(*tls.ClientHelloInfo) (*tls.Config, error) {
		config := s.current().server.Clone()
		config.NextProtos = protocols
		return config, nil
	}}
}

// ForReplication returns the configuration for one connection to a primary, or nil
// if tls-replication is off.
func (s *Settings) ForReplication() *tls.Config {
	if !s.Replication.Get() {
		return nil
	}
	if now := s.current(); now != nil {
		return now.client.Clone()
	}
	// A CONFIG SET is about to be undone. Until then, trust nobody.
	return &tls.Config{RootCAs: x509.NewCertPool()}
}

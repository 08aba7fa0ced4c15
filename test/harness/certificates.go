package harness

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// Certificate is a certificate and its key, in memory and in PEM files.
type Certificate struct {
	Pair              tls.Certificate
	CertFile, KeyFile string
}

// Authority makes a certificate that can issue others.
func Authority(t testing.TB) *Certificate {
	t.Helper()
	template := &x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	return sign(t, "authority", template, template, nil)
}

// Issue makes a certificate for a client, or for a server on loopback.
func (c *Certificate) Issue(t testing.TB, name string) *Certificate {
	t.Helper()
	template := &x509.Certificate{IPAddresses: []net.IP{{127, 0, 0, 1}}, DNSNames: []string{"localhost"}}
	return sign(t, name, template, c.Pair.Leaf, c.Pair.PrivateKey)
}

// IssueForName makes a certificate that has the name localhost, and no IP address.
func (c *Certificate) IssueForName(t testing.TB) *Certificate {
	t.Helper()
	return sign(t, "localhost", &x509.Certificate{DNSNames: []string{"localhost"}}, c.Pair.Leaf, c.Pair.PrivateKey)
}

// ServerFlags make a server show own and trust the authority.
func (c *Certificate) ServerFlags(own *Certificate) []string {
	return []string{"--tls-ca-cert-file", c.CertFile, "--tls-cert-file", own.CertFile, "--tls-key-file", own.KeyFile}
}

// ClientConfig makes a client trust the authority, and show own unless it is nil.
func (c *Certificate) ClientConfig(own *Certificate) *tls.Config {
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "localhost"}
	config.RootCAs.AddCert(c.Pair.Leaf)
	if own != nil {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &own.Pair, nil }
	}
	return config
}

func sign(t testing.TB, name string, template, issuer *x509.Certificate, issuerKey any) *Certificate {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	if issuerKey == nil {
		issuerKey = key
	}
	template.Subject = pkix.Name{CommonName: name}
	template.NotBefore, template.NotAfter = time.Now().Add(-time.Hour), time.Now().Add(24*time.Hour)
	certDER, err := x509.CreateCertificate(rand.Reader, template, issuer, key.Public(), issuerKey)
	require.NoError(t, err)
	keyDER, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)

	dir := t.TempDir()
	c := &Certificate{CertFile: filepath.Join(dir, "cert.pem"), KeyFile: filepath.Join(dir, "key.pem")}
	require.NoError(t, os.WriteFile(c.CertFile, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), 0o600))
	require.NoError(t, os.WriteFile(c.KeyFile, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER}), 0o600))
	c.Pair, err = tls.LoadX509KeyPair(c.CertFile, c.KeyFile)
	require.NoError(t, err)
	return c
}

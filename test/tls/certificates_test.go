package tls

import (
	"crypto/tls"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/darterdb/darter/test/harness"
)

func TestClientCertificatesAreDemandedAsSet(t *testing.T) {
	s := start(t, 1)
	stranger := harness.Authority(t).Issue(t, "stranger")
	for _, mode := range []struct {
		setting             string
		anonymous, stranger bool
	}{{"yes", false, false}, {"optional", true, false}, {"no", true, true}} {
		s.Dial(t).Expect("+OK", "CONFIG", "SET", "tls-auth-clients", mode.setting)
		for own, want := range map[*harness.Certificate]bool{s.client: true, nil: mode.anonymous, stranger: mode.stranger} {
			config := s.authority.ClientConfig(own)
			require.Equal(t, want, s.admits(t, config), mode.setting)
			web := http.Client{Transport: &http.Transport{TLSClientConfig: config, DisableKeepAlives: true}}
			_, err := web.Head("https://127.0.0.1:" + s.httpPort + "/ready")
			require.Equal(t, want, err == nil, "%s: %v", mode.setting, err)
		}
	}
}

func TestOnlyTheListedVersionsAreAccepted(t *testing.T) {
	s := start(t, 1, "--tls-protocols", "TLSv1.3")
	old, admin := s.config(), s.Dial(t)
	old.MaxVersion = tls.VersionTLS12
	require.False(t, s.admits(t, old))
	admin.Expect("+OK", "CONFIG", "SET", "tls-protocols", "TLSv1.1 TLSv1.2")
	require.True(t, s.admits(t, old))
	old.MinVersion, old.MaxVersion = tls.VersionTLS10, tls.VersionTLS11
	require.False(t, s.admits(t, old))
	require.Contains(t, admin.Do("CONFIG", "SET", "tls-protocols", "TLSv1").Text, "not supported")
}

func TestChangedFilesAreUsedOnceTheyAreWhole(t *testing.T) {
	s := start(t, 1)
	client := s.dial(t, s.config())
	client.Expect("+PONG", "PING")
	renewed := s.authority.Issue(t, "renewed")

	require.NoError(t, os.Rename(renewed.CertFile, s.own.CertFile))
	require.Equal(t, "server", s.shows(t, s.tlsPort), "the key is still the old one")
	require.Contains(t, s.Log(), "keeping the old certificates")
	require.NoError(t, os.Rename(renewed.KeyFile, s.own.KeyFile))
	require.Equal(t, "renewed", s.shows(t, s.tlsPort))
	require.Equal(t, "renewed", s.shows(t, s.httpPort))
	client.Expect("+PONG", "PING")
}

func TestAReplacedAuthorityCannotBeResumedWith(t *testing.T) {
	s := start(t, 1)
	config := s.config()
	config.ClientSessionCache = tls.NewLRUClientSessionCache(1)
	require.True(t, s.admits(t, config))
	again := s.dial(t, config)
	again.Expect("+PONG", "PING")
	require.True(t, again.Conn.(*tls.Conn).ConnectionState().DidResume)

	other := harness.Authority(t)
	again.Expect("+OK", "CONFIG", "SET", "tls-ca-cert-file", "", "tls-ca-cert-dir", filepath.Dir(other.CertFile))
	require.False(t, s.admits(t, config))
	require.True(t, s.admits(t, s.authority.ClientConfig(other.Issue(t, "client"))))
}

func TestConfigSetTakesOnlyFilesThatWork(t *testing.T) {
	s := start(t, 1)
	admin, next := s.Dial(t), s.authority.Issue(t, "next")
	require.Contains(t, admin.Do("CONFIG", "SET", "tls-cert-file", next.CertFile).Text, "does not match")
	require.Contains(t, admin.Do("CONFIG", "SET", "tls-key-file", s.Dir).Text, "is not a PEM file")
	require.Equal(t, "server", s.shows(t, s.tlsPort))
	admin.Expect("+OK", "CONFIG", "SET", "tls-cert-file", next.CertFile, "tls-key-file", next.KeyFile)
	require.Equal(t, "next", s.shows(t, s.tlsPort))
}

func TestKeysThatOpenSSLEncryptedAreOpened(t *testing.T) {
	openssl := harness.Need(t, "openssl")
	s := start(t, 1)
	admin := s.Dial(t)
	for _, form := range []string{"pkey", "ec"} {
		own, locked := s.authority.Issue(t, form), filepath.Join(t.TempDir(), "locked.pem")
		run(t, openssl, form, "-in", own.KeyFile, "-aes256", "-passout", "pass:sesame", "-out", locked)
		set := []any{"CONFIG", "SET", "tls-cert-file", own.CertFile, "tls-key-file", locked, "tls-key-file-pass"}
		require.Contains(t, admin.Do(append(set, "wrong")...).Text, "tls-key-file")
		admin.Expect("+OK", append(set, "sesame")...)
		require.Equal(t, form, s.shows(t, s.tlsPort))
	}
}

func TestAStartWithoutUsableFilesNamesTheSetting(t *testing.T) {
	own := harness.Authority(t).Issue(t, "server")
	pair := []string{"--tls-cert-file", own.CertFile, "--tls-key-file", own.KeyFile}
	for want, flags := range map[string][]string{
		"needs both tls-cert-file and tls-key-file": nil,
		"tls-key-file: stat":                        {"--tls-cert-file", own.CertFile, "--tls-key-file", "missing.pem"},
		"tls-ca-cert-file or tls-ca-cert-dir":       pair,
		"holds no PEM certificate":                  slices.Concat(pair, []string{"--tls-ca-cert-file", own.KeyFile}),
	} {
		args := append([]string{"--port", "0", "--dir", t.TempDir(), "--tls-port", strconv.Itoa(harness.FreePort(t))}, flags...)
		out, err := exec.CommandContext(t.Context(), harness.Binary(t), args...).CombinedOutput()
		require.Error(t, err)
		require.Contains(t, string(out), want)
	}
}

package tlsconfig

import (
	"bytes"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"github.com/youmark/pkcs8"
)

const maxFileBytes = 16 << 20

// readPEM takes only a regular file of a sane size, since CONFIG SET may name any path.
func readPEM(path string) ([]byte, error) {
	if info, err := os.Stat(path); err != nil {
		return nil, err
	} else if !info.Mode().IsRegular() || info.Size() > maxFileBytes {
		return nil, fmt.Errorf("%s is not a PEM file", path)
	}
	text, err := os.ReadFile(path)
	return bytes.ReplaceAll(text, []byte("\uFEFF"), nil), err
}

func (id identity) read() (pair tls.Certificate, _ error) {
	certName, keyName := id.prefix+"cert-file", id.prefix+"key-file"
	if id.cert.Get() == "" || id.key.Get() == "" {
		return pair, fmt.Errorf("TLS needs both %s and %s", certName, keyName)
	}
	cert, err := readPEM(id.cert.Get())
	if err != nil {
		return pair, fmt.Errorf("%s: %w", certName, err)
	}
	key, err := readPEM(id.key.Get())
	if err != nil {
		return pair, fmt.Errorf("%s: %w", keyName, err)
	}
	key, err = decryptKey(key, []byte(id.password.Get()))
	if err != nil {
		return pair, fmt.Errorf("%s is encrypted, and %[1]s-pass does not open it: %w", keyName, err)
	}
	pair, err = tls.X509KeyPair(cert, key)
	if err != nil {
		return pair, fmt.Errorf("%s and %s: %w", certName, keyName, err)
	}
	return pair, nil
}

// decryptKey opens either of OpenSSL's encrypted forms, and passes a plain key on.
//
//nolint:staticcheck // The older form is weak, but people have keys in it.
func decryptKey(text, password []byte) ([]byte, error) {
	for block, rest := pem.Decode(text); block != nil; block, rest = pem.Decode(rest) {
		if x509.IsEncryptedPEMBlock(block) {
			der, err := x509.DecryptPEMBlock(block, password)
			return pem.EncodeToMemory(&pem.Block{Type: block.Type, Bytes: der}), err
		}
		if block.Type != "ENCRYPTED PRIVATE KEY" {
			continue
		}
		if len(password) == 0 {
			return nil, errors.New("it is not set")
		}
		key, err := pkcs8.ParsePKCS8PrivateKey(block.Bytes, password)
		if err != nil {
			return nil, err
		}
		der, err := x509.MarshalPKCS8PrivateKey(key)
		return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), err
	}
	return text, nil
}

// readAuthorities never returns a nil pool, which would mean the system's.
func (s *Settings) readAuthorities() (*x509.CertPool, error) {
	pool, file, dir := x509.NewCertPool(), s.caFile.Get(), s.caDir.Get()
	if file == "" && dir == "" && (s.authClients.Get() != "no" || s.Replication.Get()) {
		return nil, errors.New("tls-ca-cert-file or tls-ca-cert-dir is needed, unless tls-auth-clients and tls-replication are no")
	}
	if file != "" {
		if text, err := readPEM(file); err != nil {
			return nil, fmt.Errorf("tls-ca-cert-file: %w", err)
		} else if !pool.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("tls-ca-cert-file: %s holds no PEM certificate", file)
		}
	}
	found := false
	for _, path := range filesIn(dir) {
		text, _ := readPEM(path) // the directory may hold other things too
		found = pool.AppendCertsFromPEM(text) || found
	}
	if dir != "" && !found {
		return nil, fmt.Errorf("tls-ca-cert-dir: no PEM certificate can be read in %s", dir)
	}
	return pool, nil
}

func filesIn(dir string) (paths []string) {
	entries, _ := os.ReadDir(dir) // one that cannot be read has none
	for _, entry := range entries {
		paths = append(paths, filepath.Join(dir, entry.Name()))
	}
	return paths
}

// fileState changes when a file is written, replaced, or reached by a changed link.
func (s *Settings) fileState() string {
	var state strings.Builder
	paths := append(filesIn(s.caDir.Get()), s.caFile.Get(), s.server.cert.Get(), s.server.key.Get(), s.client.cert.Get(), s.client.key.Get())
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			stat := info.Sys().(*syscall.Stat_t)
			fmt.Fprintln(&state, path, stat.Ino, stat.Uid, stat.Gid, info.Mode(), info.Size(), info.ModTime().UnixNano())
		}
	}
	return state.String()
}

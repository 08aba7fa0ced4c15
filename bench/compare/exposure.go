package main

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"time"

	"github.com/darterdb/darter/bench/compare/report"
	"github.com/darterdb/darter/bench/load"
)

// An exposure is a second port that a setup's servers open.
type exposure int

const (
	overTLS exposure = iota + 1 // all load goes to tls-port
	scraped                     // darter's metrics are read during its turns
)

// exposureRows are GET over TLS, and the one-core rows again while they are watched.
func exposureRows() []row {
	million := load.Default()
	reads, secure := pipelined(million, 16), filled(million)
	reads.WritePercent, secure.exposure = 0, overTLS
	rows := group("tls", throughputRow("p16", "GET over TLS, 1M keys, one core each, pipeline 16", secure, reads, 1.5))
	for _, r := range oneCoreRows("1M keys, scraped every second", million) {
		if r.drive != (drive{}) {
			r.group, r.setup.exposure = "scraped", scraped
			rows = append(rows, r)
		}
	}
	return rows
}

// expose prepares a server that has yet to start, and returns its further arguments.
func (s *server) expose(how exposure) (args []string, _ error) {
	if how == 0 || how == scraped && s.name != report.DarterName {
		return nil, nil
	}
	port, err := freePort()
	if err != nil {
		return nil, err
	}
	address := net.JoinHostPort(loopback, port)
	if how == scraped {
		s.metricsURL = "http://" + address + "/metrics"
		return []string{"--http-port", port}, nil
	}
	path := filepath.Join(s.dir, "server.pem")
	s.target.Address = address
	s.target.TLS, err = selfSign(path)
	return []string{"--tls-port", port, "--tls-cert-file", path, "--tls-key-file", path, "--tls-auth-clients", "no"}, err
}

// selfSign writes a certificate and its key, and returns a client that trusts them.
func selfSign(path string) (*tls.Config, error) {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{DNSNames: []string{"localhost"}, NotAfter: time.Now().Add(24 * time.Hour)}
	certDER, certErr := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	keyDER, keyErr := x509.MarshalPKCS8PrivateKey(key)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certDER}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: keyDER})...)
	config := &tls.Config{RootCAs: x509.NewCertPool(), ServerName: "localhost", DynamicRecordSizingDisabled: true}
	config.RootCAs.AppendCertsFromPEM(text)
	return config, errors.Join(certErr, keyErr, os.WriteFile(path, text, 0o600))
}

// scrape reads the metrics every second, if the server has any, until stop is called.
// It begins at once, so that a short turn cannot fall between two scrapes.
func (s *server) scrape() (stop func() error) {
	if s.metricsURL == "" {
		return func() error { return nil }
	}
	stopped, result := make(chan struct{}), make(chan error, 1)
	go func() {
		for ticks := time.Tick(time.Second); ; {
			if err := fetch(s.metricsURL); err != nil {
				result <- fmt.Errorf("scraping: %w", err)
				return
			}
			select {
			case <-ticks:
			case <-stopped:
				result <- nil
				return
			}
		}
	}()
	return func() error {
		close(stopped)
		return <-result
	}
}

func fetch(url string) error {
	response, err := (&http.Client{Timeout: startTimeout}).Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return errors.New(response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return err
}

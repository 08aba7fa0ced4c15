package bench

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
)

// tlsOptions are named as redis-cli's are.
type tlsOptions struct {
	on, insecure           bool
	authorities, cert, key string
	serverName             string
}

func (o *tlsOptions) addFlags(cmd *cobra.Command) {
	f := cmd.Flags()
	f.BoolVar(&o.on, "tls", false, "connect with TLS")
	f.StringVar(&o.authorities, "cacert", "", "the authorities to trust, in PEM (default the system's)")
	f.StringVar(&o.cert, "cert", "", "the certificate to show to the server")
	f.StringVar(&o.key, "key", "", "its private key")
	f.StringVar(&o.serverName, "sni", "", "the name that the server's certificate must have (default the host)")
	f.BoolVar(&o.insecure, "insecure", false, "do not check the server's certificate")
	cmd.MarkFlagsRequiredTogether("cert", "key")
}

// config returns nil without --tls.
func (o *tlsOptions) config(host string) (*tls.Config, error) {
	if *o == (tlsOptions{}) {
		return nil, nil
	} else if !o.on {
		return nil, errors.New("--cacert, --cert, --key, --sni and --insecure need --tls")
	}
	config := &tls.Config{ServerName: cmp.Or(o.serverName, host), InsecureSkipVerify: o.insecure, DynamicRecordSizingDisabled: true}
	if o.authorities != "" {
		text, err := os.ReadFile(o.authorities)
		if err != nil {
			return nil, fmt.Errorf("--cacert: %w", err)
		}
		config.RootCAs = x509.NewCertPool()
		if !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, fmt.Errorf("--cacert: %s holds no PEM certificate", o.authorities)
		}
	}
	if o.cert != "" {
		pair, err := tls.LoadX509KeyPair(o.cert, o.key)
		if err != nil {
			return nil, fmt.Errorf("--cert and --key: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

package bus

import (
	"crypto/ed25519"
	"crypto/pbkdf2"
	"crypto/rand"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"math/big"
)

// stretch slows the guessing of a secret by whoever has seen the traffic.
const stretch = 100_000

// keys are what cluster-secret stands for. All nodes derive the same key pair, and
// accept only a peer that has it.
type keys struct {
	tls    *tls.Config
	packet []byte
}

func deriveKeys(secret string) (*keys, error) {
	seed, err := pbkdf2.Key(sha256.New, secret, []byte("darter cluster bus"), stretch, sha256.Size)
	if err != nil {
		return nil, err
	}
	private := ed25519.NewKeyFromSeed(seed)
	public := private.Public().(ed25519.PublicKey)
	template := &x509.Certificate{SerialNumber: big.NewInt(1)}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, public, private)
	if err != nil {
		return nil, err
	}
	packet := sha256.Sum256(append([]byte("packets"), seed...))
	return &keys{packet: packet[:], tls: &tls.Config{
		MinVersion:             tls.VersionTLS13,
		Certificates:           []tls.Certificate{{Certificate: [][]byte{certificate}, PrivateKey: private}},
		ClientAuth:             tls.RequireAnyClientCert,
		SessionTicketsDisabled: true,
		InsecureSkipVerify:     true, //nolint:gosec // The key is checked instead of a chain.
		VerifyConnection: func(state tls.ConnectionState) error {
			if len(state.PeerCertificates) == 0 || !public.Equal(state.PeerCertificates[0].PublicKey) {
				return errors.New("the other node has a different cluster-secret")
			}
			return nil
		},
	}}, nil
}

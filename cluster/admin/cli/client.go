package cli

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"time"

	"connectrpc.com/connect"
	"github.com/spf13/cobra"

	pb "github.com/darterdb/darter/cluster/admin/adminv1"
	"github.com/darterdb/darter/resp"
)

const dialTimeout = 5 * time.Second

// target is the node to ask, and how.
type target struct {
	node, url         string
	user, password    string
	tls               bool
	caFile, cert, key string
}

func (t *target) declare(cmd *cobra.Command) {
	flags := cmd.PersistentFlags()
	flags.StringVarP(&t.node, "node", "n", "127.0.0.1:6379", "the client address of any node that has an http-port")
	flags.StringVar(&t.url, "url", "", "that node's HTTP address, such as http://10.0.0.1:8080, in place of --node")
	flags.StringVar(&t.user, "user", "", "the user to log in as")
	flags.StringVarP(&t.password, "password", "a", "", "its password, or a token (default $REDISCLI_AUTH)")
	flags.BoolVar(&t.tls, "tls", false, "use TLS at --node, and insist on it for HTTP")
	flags.StringVar(&t.caFile, "cacert", "", "the authority that signed the node's certificate")
	flags.StringVar(&t.cert, "cert", "", "a client certificate")
	flags.StringVar(&t.key, "key", "", "its private key")
}

func (t *target) connect(ctx context.Context) (pb.AdminClient, error) {
	t.password = cmp.Or(t.password, os.Getenv("REDISCLI_AUTH"))
	security, err := t.security()
	if err != nil {
		return nil, err
	}
	url := t.url
	if url == "" {
		url, err = t.findURL(ctx, security)
		if err != nil {
			return nil, err
		}
	}
	var protocols http.Protocols
	protocols.SetHTTP2(true)
	protocols.SetUnencryptedHTTP2(true)
	transport := &http.Transport{
		Protocols: &protocols, TLSClientConfig: security, TLSHandshakeTimeout: dialTimeout,
		DialContext: (&net.Dialer{Timeout: dialTimeout}).DialContext, HTTP2: &http.HTTP2Config{SendPingTimeout: dialTimeout},
	}
	return pb.NewAdminClient(loggedIn{transport, t}, url, connect.WithGRPC()), nil
}

func (t *target) security() (*tls.Config, error) {
	config := new(tls.Config)
	if t.caFile != "" {
		text, err := os.ReadFile(t.caFile)
		config.RootCAs = x509.NewCertPool()
		if err != nil || !config.RootCAs.AppendCertsFromPEM(text) {
			return nil, errors.Join(fmt.Errorf("--cacert %s holds no certificate", t.caFile), err)
		}
	}
	if t.cert != "" {
		pair, err := tls.LoadX509KeyPair(t.cert, cmp.Or(t.key, t.cert))
		if err != nil {
			return nil, fmt.Errorf("--cert: %w", err)
		}
		config.Certificates = []tls.Certificate{pair}
	}
	return config, nil
}

type loggedIn struct {
	transport *http.Transport
	*target
}

func (l loggedIn) Do(request *http.Request) (*http.Response, error) {
	if l.user != "" || l.password != "" {
		request.SetBasicAuth(l.user, l.password)
	}
	return l.transport.RoundTrip(request)
}

// findURL asks the node where it serves HTTP.
func (t *target) findURL(ctx context.Context, security *tls.Config) (string, error) {
	plain := &net.Dialer{Timeout: dialTimeout}
	dial := plain.DialContext
	if t.tls {
		dial = (&tls.Dialer{NetDialer: plain, Config: security}).DialContext
	}
	conn, err := dial(ctx, "tcp", t.node)
	if err != nil {
		return "", fmt.Errorf("cannot reach a node; --node says where one is: %w", err)
	}
	defer conn.Close()
	words, err := t.askSettings(conn)
	if err != nil {
		return "", fmt.Errorf("%s: %w", t.node, err)
	}
	setting := func(name string) string {
		if i := slices.Index(words, name); i >= 0 && i+1 < len(words) {
			return words[i+1]
		}
		return ""
	}
	host, _, _ := net.SplitHostPort(t.node)
	switch port := setting("http-port"); {
	case port == "":
		return "", fmt.Errorf("%s is not a darter node's client port; for an HTTP port use --url", t.node)
	case port == "0":
		return "", fmt.Errorf("%s has no http-port, which is where a node serves these commands; start it with --http-port, or name a node that has one with --node", t.node)
	case setting("tls-http") == "yes":
		return "https://" + net.JoinHostPort(host, port), nil
	case t.tls:
		return "", fmt.Errorf("%s serves HTTP without TLS; set tls-http there, or accept that with --url", t.node)
	default:
		// Use the IP address, since a host name would have to be listed in http-allowed-hosts.
		host, _, _ = net.SplitHostPort(conn.RemoteAddr().String())
		return "http://" + net.JoinHostPort(host, port), nil
	}
}

// askSettings returns the names and values of the HTTP settings, in turn.
func (t *target) askSettings(conn net.Conn) (words []string, _ error) {
	var request resp.Writer
	if t.user != "" {
		request.Strings("AUTH", t.user, t.password)
	} else if t.password != "" {
		request.Strings("AUTH", t.password)
	}
	request.Strings("CONFIG", "GET", "http-port", "tls-http")
	request.Strings("QUIT")
	// A server may take some seconds to refuse a login.
	if err := conn.SetDeadline(time.Now().Add(2 * dialTimeout)); err != nil {
		return nil, err
	}
	if _, err := conn.Write(request.Buf); err != nil {
		return nil, err
	}
	lines := bufio.NewScanner(io.LimitReader(conn, 4<<10))
	for lines.Scan() {
		if refusal, refused := strings.CutPrefix(lines.Text(), "-"); refused {
			return nil, errors.New(refusal)
		} else if !strings.HasPrefix(lines.Text(), "$") {
			words = append(words, lines.Text())
		}
	}
	return words, lines.Err()
}

package httpapi

import (
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/darterdb/darter/netio/httpapi/gateway"
)

// guard refuses what a browser sends for a page that this server did not serve.
// With no password set, nothing else stands between any web site and the data.
func (s *Server) guard(r *http.Request) error {
	// A page whose own name now resolves to this server is of the same origin. Under
	// TLS the browser has checked that name against the certificate.
	if host := (&url.URL{Host: r.Host}).Hostname(); r.TLS == nil && !s.knownHost(host) {
		return gateway.Errorf(http.StatusForbidden, "BADHOST", "the host name %q is not in http-allowed-hosts", host)
	}
	site := r.Header.Get("Sec-Fetch-Site")
	foreign := site != "" && site != "same-origin" && site != "none"
	if origin := r.Header.Get("Origin"); origin != "" && site == "" {
		_, host, _ := strings.Cut(origin, "://")
		foreign = !strings.EqualFold(host, r.Host)
	}
	followsLink := r.URL.Path == "/" && r.Method == http.MethodGet && r.Header.Get("Sec-Fetch-Dest") == "document"
	if foreign && !followsLink {
		return gateway.Errorf(http.StatusForbidden, "CROSSORIGIN", "requests from pages of other origins are refused")
	}
	return nil
}

func (s *Server) knownHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil || host == "" {
		return true
	}
	host = strings.TrimSuffix(host, ".")
	names := append(strings.Fields(s.settings.allowedHosts.Get()), "localhost", s.hostname)
	// Clients are sent to the name that a cluster's node announces.
	for pair := range slices.Chunk(s.engine.Config.Get([]string{"cluster-announce-ip", "cluster-announce-hostname"}), 2) {
		names = append(names, strings.TrimSuffix(pair[1], "."))
	}
	return slices.ContainsFunc(names, func(name string) bool { return name == "*" || strings.EqualFold(name, host) })
}

// shield keeps a response from being run, framed, embedded or cached. It covers the
// GETs of a browser that does not say where they come from.
func shield(header http.Header) {
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("X-Frame-Options", "DENY")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Content-Security-Policy", "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'")
	header.Set("Cache-Control", "no-store")
}

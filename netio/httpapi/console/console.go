// Package console is the page that watches a server and browses its keys. It is
// static files, served as they are written, and has all its data from POST /v1/commands.
package console

import (
	"embed"
	"net/http"
	"strings"
)

//go:embed files
var files embed.FS

// policy lets the page load only its own files. With no trusted types allowed, the
// browser also refuses to parse any string as markup, whatever a script may try.
const policy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
	"base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'; trusted-types 'none'"

// Handler serves the page at /, and its files under /console/.
func Handler() http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Security-Policy", policy)
		switch name := strings.TrimPrefix(r.URL.Path, "/console/"); name {
		case "":
			http.Redirect(w, r, "../", http.StatusFound)
		case "/":
			http.ServeFileFS(w, r, files, "files/page.html")
		default:
			http.ServeFileFS(w, r, files, "files/"+name)
		}
	})
}

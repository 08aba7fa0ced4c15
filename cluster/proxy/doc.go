// Package proxy runs clients' commands on the nodes that own their keys.
//
// The engine hands it a run of one session's requests. Each becomes one or more parts
// (run.go, spread.go, everywhere.go), and the parts for a node go down a link together
// (carry.go, link.go). A link is a session at the far node, with the client's rules,
// protocol and database (serve.go), so its replies are passed on as they are. Clients that
// have those in common share links; one that blocks or watches is lent one (pool.go).
//
// A part is sent again only if it cannot have run, or changes nothing, and only if no
// later part has overtaken it.
package proxy

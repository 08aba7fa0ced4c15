// Package acl is the language of Redis's access control lists: it turns rules such
// as "on >secret ~cache:* +@read" into a [Profile], checks requests against that,
// and writes it back as rules. It keeps no users and knows no sessions.
//
// A profile has one or more selectors. Each is a set of commands, key patterns and
// channel patterns, and a request may run if any one selector allows all of it.
package acl

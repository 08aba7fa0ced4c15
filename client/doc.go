// Package client is darter's Go client: go-redis, with safe retries and the
// caching patterns built in.
//
// [Connect] gives a [Client] for a node, a cluster, a Sentinel-style group or a
// ring of independent nodes. On it are built:
//
//   - [Cache], for cache-aside on the server's leases, and for hot keys;
//   - [WriteThrough] and [WriteBehind], in front of a [Store];
//   - [Lock], [Limiter], [Counter], [Client.Dedup] and [Client.MGet].
//
// All of them are safe for concurrent use, and share their keys and formats with
// the TypeScript client. [Client.Redis] runs every other command.
//
// A command that certainly did not run is sent again until the retry budget ends,
// and then fails with [ErrUnavailable]. One that may have run is sent again only
// if that does no harm, and otherwise fails with [ErrUnknown].
package client

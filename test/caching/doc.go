// Package caching tests leases, locks, rate limits and hot keys on the real binary.
package caching

// Package access tests logins, ACL rules, tokens, limits and the files that define
// users, through the real binary.
package access

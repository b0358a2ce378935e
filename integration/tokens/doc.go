// Package tokens tests jwtauth together with a directory and with real servers.
package tokens

// Package method says which action stands for an HTTP method, for a guard that asks by
// method and path and for Verify.
package method

import "net/http"

const maxBytes = 32

// Standard returns the actions of the methods that HTTP itself defines.
func Standard() []string {
	return []string{
		http.MethodGet, http.MethodPost, http.MethodPut, http.MethodPatch, http.MethodDelete,
		http.MethodOptions, http.MethodConnect, http.MethodTrace,
	}
}

// Action returns the action for a method, or "" unless it is a short word of capital letters
// and hyphens. HEAD is GET, since routers give it to the handler of GET.
func Action(method string) string {
	if method == http.MethodHead {
		return http.MethodGet
	}
	if len(method) > maxBytes {
		return ""
	}
	for i := range len(method) {
		isCapital := 'A' <= method[i] && method[i] <= 'Z'
		if !isCapital && method[i] != '-' {
			return ""
		}
	}
	return method
}

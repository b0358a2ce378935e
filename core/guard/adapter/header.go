package adapter

import "net/http"

// HeaderValues is header.Values(name) without its allocation, for a [guard.Source] that has
// the header of a request and not the request.
func HeaderValues(header http.Header, name string) []string {
	if values, ok := header[name]; ok {
		return values
	}
	var buffer [64]byte
	return header[string(appendCanonical(buffer[:0], name))]
}

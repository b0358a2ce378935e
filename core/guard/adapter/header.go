package adapter

import "net/http"

// HeaderValues is header.Values(name) without its allocation, for a [guard.Source] that has
// the header of a request and not the request.
func HeaderValues(header http.Header, name string) []string {
	values, ok := header[name]
	if ok || isCanonical(name) {
		return values
	}
	var buffer [64]byte
	return header[string(appendCanonical(buffer[:0], name))]
}

// isCanonical reports whether appendCanonical would leave name as it is. That saves a second
// look-up for a header that was not sent, which most requests have.
func isCanonical(name string) bool {
	wrongCase := byte('a') // the first letter of the case that is wrong here
	for i := range len(name) {
		if name[i]-wrongCase < 26 {
			return false
		}
		wrongCase = 'A'
		if name[i] == '-' {
			wrongCase = 'a'
		}
	}
	return true
}

// appendCanonical appends a header's name as net/http spells it, such as X-User-Id for
// X-User-ID. http.CanonicalHeaderKey would allocate for that.
func appendCanonical(key []byte, name string) []byte {
	const caseGap = 'a' - 'A'
	startsWord := true
	for i := range len(name) {
		c := name[i]
		switch {
		case startsWord && 'a' <= c && c <= 'z':
			c -= caseGap
		case !startsWord && 'A' <= c && c <= 'Z':
			c += caseGap
		}
		key = append(key, c)
		startsWord = c == '-'
	}
	return key
}

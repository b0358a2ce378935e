package fiberstack

import (
	"slices"
	"strings"

	"github.com/usher-authz/usher/core/guard"
)

// Request is the part of a [guard.Source] that is the same on each version of fiber. Embed
// it, and allocate one for each guard that a request meets. It copies each string that it
// returns, since fiber's lie in buffers that the next request overwrites.
type Request struct {
	Pass guard.Pass

	copies strings.Builder // one buffer for all the copies
	single [1]string       // holds the value of a header that is not repeated, to save an allocation
	target uint64          // see targetOf
}

// reserve makes room in copies for size more bytes. It starts a new buffer rather than
// growing the old one, whose strings are in use and need no moving.
func (r *Request) reserve(size int) {
	const spare = 64 // for the short strings that follow
	if r.copies.Cap()-r.copies.Len() < size {
		r.copies.Reset()
		r.copies.Grow(size + spare)
	}
}

// CopyBytes returns text as a string that is safe to keep.
func (r *Request) CopyBytes(text []byte) string {
	r.reserve(len(text))
	start := r.copies.Len()
	r.copies.Write(text)
	return r.copies.String()[start:]
}

// Copy returns a copy of text that is safe to keep.
func (r *Request) Copy(text string) string {
	r.reserve(len(text))
	start := r.copies.Len()
	r.copies.WriteString(text)
	return r.copies.String()[start:]
}

// ParamValue returns the parameter name of a route with the given parameters. It does not set Escaped.
func (r *Request) ParamValue(name, text string, params []string) guard.PathValue {
	isCatchAll := hasCatchAll(params, name)
	return guard.PathValue{Text: r.Copy(text), CatchAll: isCatchAll, InRoute: isCatchAll}
}

// hasCatchAll reports whether name is a catch-all among params. fiber numbers them,
// and takes a bare "*" or "+" for the first.
func hasCatchAll(params []string, name string) bool {
	if !strings.HasPrefix(name, "*") && !strings.HasPrefix(name, "+") {
		return false
	}
	if len(name) == 1 {
		name += "1"
	}
	return slices.Contains(params, name)
}

// Header is the part of a *fasthttp.RequestHeader that a [Request] reads.
type Header interface {
	PeekAll(name string) [][]byte
	VisitAll(visit func(name, value []byte))
	VisitAllInOrder(visit func(name, value []byte))
}

// HeaderValues does the work of [guard.Source.Header]. host returns the host that the
// handler sees. rawNames says that fasthttp keeps names in the case that the client sent.
func (r *Request) HeaderValues(name string, header Header, host func() []byte, rawNames bool) []string {
	if keepsOnlyLast(name) {
		return r.singleValuedHeader(name, header, host)
	}
	if rawNames {
		return r.collect(header.VisitAll, name) // PeekAll would miss the name in another case
	}
	values := r.single[:0]
	for _, value := range header.PeekAll(name) {
		values = append(values, r.CopyBytes(value))
	}
	return values
}

// singleValuedHeader returns a header of which fasthttp keeps one value. Only the bytes
// that the client sent show whether there were others. If there were none, the value is
// the one that the handler sees, which middleware or an absolute URL may have replaced.
func (r *Request) singleValuedHeader(name string, header Header, host func() []byte) []string {
	sent := r.collect(header.VisitAllInOrder, name)
	differ := slices.ContainsFunc(sent, func(value string) bool { return value != sent[0] })
	switch {
	case differ:
		return sent
	case strings.EqualFold(name, "Host"):
		return append(r.single[:0], r.CopyBytes(host()))
	default:
		return r.collect(header.VisitAll, name)
	}
}

// collect returns the values that visit gives for name, in any case.
func (r *Request) collect(visit func(func(key, value []byte)), name string) (values []string) {
	visit(func(key, value []byte) {
		if len(key) == len(name) && strings.EqualFold(string(key), name) {
			values = append(values, r.CopyBytes(value))
		}
	})
	return values
}

// keepsOnlyLast reports whether fasthttp forgets that a header was repeated.
func keepsOnlyLast(name string) bool {
	if name == "" {
		return false
	}
	// The first letter rules out most names.
	switch name[0] {
	case 'H', 'h':
		return strings.EqualFold(name, "Host")
	case 'U', 'u':
		return strings.EqualFold(name, "User-Agent")
	case 'C', 'c':
		return strings.EqualFold(name, "Content-Type")
	default:
		return false
	}
}

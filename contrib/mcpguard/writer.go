package mcpguard

import (
	"bytes"
	"net/http"
	"strconv"
	"sync"

	"github.com/usher-authz/usher/core/guard"
)

// heldWriter holds the SDK's response back until its message has been judged, so that a
// challenge can take its place: the SDK may start an event stream before that. The SDK
// and the middleware call it from different goroutines.
type heldWriter struct {
	http.ResponseWriter

	mu       sync.Mutex
	released bool // writes go through
	started  bool // some have
	finished bool // the response is over

	heldStatus  int
	heldBody    bytes.Buffer
	replacement *guard.Response
}

// Unwrap is for [http.ResponseController].
func (w *heldWriter) Unwrap() http.ResponseWriter { return w.ResponseWriter }

func (w *heldWriter) WriteHeader(status int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.released {
		w.heldStatus = status
		return
	}
	w.started = true
	w.ResponseWriter.WriteHeader(status)
}

func (w *heldWriter) Write(data []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.released {
		return w.heldBody.Write(data)
	}
	w.started = true
	return w.ResponseWriter.Write(data)
}

func (w *heldWriter) Flush() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.released {
		w.flush()
	}
}

func (w *heldWriter) flush() {
	w.started = true
	_ = http.NewResponseController(w.ResponseWriter).Flush() // the next write finds a client that has gone
}

// release sends what was held, and lets later writes through.
func (w *heldWriter) release() {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.released || w.finished {
		return
	}
	w.sendHeld()
	if w.started {
		w.flush()
	}
}

func (w *heldWriter) sendHeld() {
	w.released = true
	if w.heldStatus != 0 {
		w.started = true
		w.ResponseWriter.WriteHeader(w.heldStatus)
	}
	if w.heldBody.Len() > 0 {
		w.started = true
		_, _ = w.heldBody.WriteTo(w.ResponseWriter) // a client that has gone cannot be told
	}
}

// replace sends response instead of the SDK's, unless some of that has gone out.
func (w *heldWriter) replace(response *guard.Response) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.started {
		w.released = false
		w.replacement = response
	}
}

// finish ends the response, once the SDK's handler has returned.
func (w *heldWriter) finish() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.finished = true
	switch {
	case w.replacement != nil:
		writeResponse(w.ResponseWriter, w.replacement)
	case !w.released:
		w.sendHeld()
	}
}

func writeResponse(w http.ResponseWriter, response *guard.Response) {
	for name, values := range response.Header {
		w.Header()[http.CanonicalHeaderKey(name)] = values
	}
	w.Header().Set("Content-Length", strconv.Itoa(len(response.Body)))
	w.WriteHeader(response.Status)
	_, _ = w.Write(response.Body) // a client that has gone cannot be told
}

package server

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"time"

	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/budget"
)

const requestIDHeader = "X-Request-Id"

// replyAllowance is the time to send a large reply, after the time to decide it.
const replyAllowance = 5 * time.Second

// reply is an answer that holds on to nothing of its request.
type reply struct {
	// handler, if it is set, sends the answer.
	handler http.Handler
	status  int
	body    []byte
	// shared says that body is not this request's own memory.
	shared bool
}

// encode turns what a route returned into a reply.
func encode(answer any) (reply, error) {
	switch answer := answer.(type) {
	case http.Handler:
		return reply{handler: answer}, nil
	case api.Shared:
		return reply{status: http.StatusOK, body: answer, shared: true}, nil
	default:
		body, err := json.Marshal(answer)
		return reply{status: http.StatusOK, body: body}, err
	}
}

// refusal is the reply for err: what the caller may know of it.
func (h *Handler) refusal(w http.ResponseWriter, r *http.Request, err error) reply {
	shown, whole := api.Shown(err)
	if !whole {
		h.failures.Log(r.Context(), "a request failed", r.URL.Path, err)
	}
	if shown.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer realm="usher"`)
	}
	if errors.Is(err, budget.ErrFull) {
		w.Header().Set("Retry-After", "1")
		h.metrics.Busy()
	}
	body, _ := json.Marshal(map[string]string{"error": shown.Message}) // strings cannot fail
	return reply{status: shown.Status, body: body}
}

// send writes a reply, or a refusal if there is no room to hold the reply while
// the client reads it. It returns the status.
func (h *Handler) send(w http.ResponseWriter, r *http.Request, out reply, deadline time.Time) int {
	header := w.Header()
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	if id := r.Header.Get(requestIDHeader); id != "" {
		header.Set(requestIDHeader, id)
	}
	if out.handler != nil {
		recorder := statusRecorder{w, http.StatusOK}
		out.handler.ServeHTTP(&recorder, r)
		return recorder.status
	}

	size := int64(len(out.body))
	if !out.shared && size > h.memory.transit.Limits().Free {
		leaving := h.memory.transit.Claim()
		defer leaving.Release()
		if err := leaving.Add(context.Background(), size); err != nil {
			out = h.refusal(w, r, err)
		}
		// A client that never reads must not keep the room. Not every writer can do this.
		_ = http.NewResponseController(w).SetWriteDeadline(deadline.Add(replyAllowance))
	}
	header.Set("Content-Type", "application/json")
	w.WriteHeader(out.status)
	_, _ = w.Write(out.body) // the caller has gone
	return out.status
}

type statusRecorder struct {
	http.ResponseWriter
	status int
}

func (r *statusRecorder) WriteHeader(status int) {
	r.status = status
	r.ResponseWriter.WriteHeader(status)
}

package server_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/usher-authz/usher/server"
)

const (
	usualCheck = `{"subject":{"id":"user417","roles":[{"role":"role3","tenant":"tenant12"},{"role":"role17","tenant":"tenant40"},` +
		`{"role":"role8","tenant":"tenant7"}]},"action":"edit","resource":{"type":"doc17","id":"1","tenant":"tenant40",` +
		`"attrs":{"ownerId":"user417","status":"open"}},"tenant":"tenant40"}`
	usualAnswer = `{"allowed":true,"cause":"rule",`
)

// BenchmarkCheck posts to /v1/check over loopback. The floor is a handler that
// reads the body and sends a fixed answer: what net/http and the client cost.
func BenchmarkCheck(b *testing.B) {
	floor := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, _ = io.Copy(io.Discard, r.Body)
		w.Header().Set("Content-Type", "application/json")
		_, _ = io.WriteString(w, usualAnswer)
	})
	usher := handlerOf(server.Config{Engine: engineOf(loadPolicy(0))})
	for name, handler := range map[string]http.Handler{"usher": usher, "floor": floor} {
		b.Run(name, func(b *testing.B) {
			target := listen(b, handler)
			b.ReportAllocs()
			for b.Loop() {
				res, err := target.Client().Post(target.URL+"/v1/check", "application/json", strings.NewReader(usualCheck))
				if err != nil {
					b.Fatal(err)
				}
				answer := must(io.ReadAll(res.Body))
				if err := res.Body.Close(); err != nil || !bytes.HasPrefix(answer, []byte(usualAnswer)) {
					b.Fatalf("got %s (%v)", answer, err)
				}
			}
		})
	}
}

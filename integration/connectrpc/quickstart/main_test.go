package main

import (
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
)

func TestFirst403(t *testing.T) {
	mux, err := newMux()
	if err != nil {
		t.Fatal(err)
	}
	approveAs := func(token string) *httptest.ResponseRecorder {
		request := httptest.NewRequest(http.MethodPost, "/quickstart.Invoices/Approve", strings.NewReader(`{"id":"1"}`))
		request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + token}, "X-Tenant-Id": {"acme"}}
		answer := httptest.NewRecorder()
		mux.ServeHTTP(answer, request)
		return answer
	}
	refused := approveAs("demo-bo")
	isAsPrinted := strings.HasPrefix(refused.Body.String(), `{"code":"permission_denied","message":"forbidden","details":[`)
	if refused.Code != http.StatusForbidden || !isAsPrinted {
		t.Errorf("Bo got %d %s", refused.Code, refused.Body)
	}
	allowed := approveAs("demo-ann")
	if allowed.Code != http.StatusOK || !strings.Contains(allowed.Body.String(), "approved") {
		t.Errorf("Ann got %d %s", allowed.Code, allowed.Body)
	}
}

func TestTheManualHasTheseFilesWhole(t *testing.T) {
	read := func(path string) string {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		return string(data)
	}
	page := read("../../../docs/connect.md")
	for _, name := range []string{"billing.proto", "main.go"} {
		if !strings.Contains(page, read(name)) {
			t.Errorf("docs/connect.md does not have %s as it is here", name)
		}
	}
}

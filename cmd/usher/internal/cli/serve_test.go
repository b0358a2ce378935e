package cli_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

var servedFiles = []string{"--policy", "policy.yaml", "--data", "data.yaml"}

func TestServeFollowsItsFiles(t *testing.T) {
	t.Parallel()
	p := startServing(t, servedFolder(t), nil, servedFiles...)
	p.answers(servedYes)
	p.answers("403", "Origin", "https://example.com")
	if got := p.get("/playground/"); !strings.HasPrefix(got, "404") {
		t.Errorf("the playground is on unasked: %.20s", got)
	}

	p.write("policy.yaml", "version: 1\nrules: [")
	p.logs("policy not reloaded")
	p.write("data.yaml", "")
	p.logs("data not reloaded")
	p.answers(servedYes)
	for _, source := range []string{`{source="policy"}`, `{source="data"}`} {
		p.comesToCount("usher_reload_failing"+source, 1)
		if failures := p.metric("usher_reload_failures_total" + source); failures < 1 {
			t.Errorf("%s has %v failures", source, failures)
		}
	}

	p.write("data.yaml", strings.Replace(servedData, "viewer", "guest", 1))
	p.comesToAnswer(servedNo)
	p.write("policy.yaml", strings.Replace(servedPolicy, "viewer", "guest", 1))
	p.comesToAnswer(servedYes)
	p.comesToCount(`usher_reload_failing{source="policy"}`, 0)
	p.comesToCount(`usher_reload_failing{source="data"}`, 0)
}

func TestServeFinishesAndAuditsARequestInFlight(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("Windows has no SIGTERM")
	}
	p := startServing(t, servedFolder(t), nil, append(servedFiles, "--timeout", "1m")...)
	body, sender := io.Pipe()
	reading, answer := make(chan struct{}), make(chan string)
	p.client.Transport = &http.Transport{ExpectContinueTimeout: time.Minute}
	ctx := httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{Got100Continue: func() { close(reading) }})
	go func() {
		answer <- p.send(ctx, http.MethodPost, "/access/v1/evaluation", body, "Expect", "100-continue", "X-Request-ID", "r-1")
	}()
	<-reading
	if err := p.cmd.Process.Signal(syscall.SIGTERM); err != nil {
		t.Fatal(err)
	}
	p.logs("msg=stopping")
	fmt.Fprint(sender, veraReads)
	_ = sender.Close()
	if got, err := <-answer, p.cmd.Wait(); got != servedYes || err != nil {
		t.Fatalf("the answer is %s, and the exit %v", got, err)
	}

	var record map[string]any
	if err := json.Unmarshal([]byte(p.output("stdout")), &record); err != nil {
		t.Fatalf("standard output is not one record: %v", err)
	}
	for key, want := range map[string]string{"outcome": "allow", "subject": "vera", "rule": "read", "request_id": "r-1", "route": "POST /access/v1/evaluation"} {
		if record[key] != want {
			t.Errorf("%s is %v, want %s", key, record[key], want)
		}
	}
}

func TestServeOptions(t *testing.T) {
	t.Parallel()
	log := filepath.Join(clitest.Folder(t, map[string]string{"audit.jsonl": "earlier\n"}), "audit.jsonl")
	p := startServing(t, servedFolder(t), nil, append(servedFiles,
		"--audit", log, "--playground", "--base-url", "https://pdp.example.com", "--max-body-bytes", "200", "--max-batch", "1")...)
	p.answers(servedYes)
	p.eventually("the record", func() bool {
		text, _ := os.ReadFile(log)
		return strings.HasPrefix(string(text), "earlier\n{")
	})
	post := func(body string) string {
		return p.send(t.Context(), http.MethodPost, "/access/v1/evaluations", strings.NewReader(body))
	}
	for want, got := range map[string]string{
		"Usher playground":          p.get("/playground/"),
		`"https://pdp.example.com"`: p.get("/.well-known/authzen-configuration"),
		"exceeds 200 bytes":         post(strings.Repeat(" ", 201)),
		"the limit is 1":            post(`{"evaluations":[{},{}]}`),
	} {
		if !strings.Contains(got, want) {
			t.Errorf("got %.200s, want %s", got, want)
		}
	}
	if out := p.output("stdout"); out != "" {
		t.Errorf("standard output has %s", out)
	}
}

func TestServeKeys(t *testing.T) {
	t.Parallel()
	dir := servedFolder(t)
	fromEnvironment := startServing(t, dir, []string{"USHER_API_KEY=" + servedKey + "\n"}, servedFiles...)
	fromEnvironment.write("keys.txt", "\uFEFF#old\r\n\r\nthe-next-key\r\n  "+servedKey+" \r\n")
	for _, p := range []*servingProcess{fromEnvironment, startServing(t, dir, nil, append(servedFiles, "--api-key-file", "keys.txt")...)} {
		p.answers(servedYes, "Authorization", "Bearer "+servedKey)
		p.answers("401")
		p.answers("401", "X-API-Key", "#old")
		if strings.Contains(p.output("stderr")+p.output("stdout"), servedKey) {
			t.Error("the key was printed")
		}
	}
	fromEnvironment.write("utf16.txt", "\xff\xfek\x00e\x00y\x00\r\x00\n\x00")
	startServing(t, dir, nil, append(servedFiles, "--api-key-file", "utf16.txt")...).answers(servedYes, "X-API-Key", "key")
}

func TestServeRefusesToStart(t *testing.T) {
	t.Parallel()
	dir := clitest.Folder(t, map[string]string{
		"policy.yaml": servedPolicy, "broken.yaml": "version: 1\nrulez: []\n",
		"blank.txt": " \n# to do\n", "accent.txt": "clé", "keys.txt": servedKey,
	})
	const store = "postgres://usher@127.0.0.1/app" // refused before any connection is made
	for _, test := range []struct{ want, env, args string }{
		{"--policy PATH or --store URL", "USHER_STORE=", ""},
		{"--store cannot be used with --policy", "", "--policy policy.yaml --store " + store},
		{"--store is empty", "USHER_STORE=" + store, "--store="},
		{"--data cannot be used with a store", "", "--data data.yaml --store " + store},
		{"broken.yaml:2:1", "", "--policy broken.yaml"},
		{"broken.yaml:2:1", "", "--policy policy.yaml --data broken.yaml"},
		{"is not loopback", "", "--policy policy.yaml --addr 0.0.0.0:0"},
		{"is not loopback", "", "--policy policy.yaml --addr :0"},
		{"is not loopback", "", "--policy policy.yaml --addr [::]:0"},
		{"HOST:PORT", "", "--policy policy.yaml --addr 3100"},
		{"USHER_API_KEY: API key 1 is blank", "USHER_API_KEY=", "--policy policy.yaml"},
		{"USHER_API_KEY: API key 1 is blank", "USHER_API_KEY= \t", "--policy policy.yaml"},
		{"use one", "USHER_API_KEY=" + servedKey, "--policy policy.yaml --api-key-file keys.txt"},
		{"blank.txt: there is no API key", "", "--policy policy.yaml --api-key-file blank.txt"},
		{"not printable ASCII", "", "--policy policy.yaml --api-key-file accent.txt"},
		{"missing.txt", "", "--policy policy.yaml --api-key-file missing.txt"},
		{"--api-key-file is empty", "", "--policy policy.yaml --api-key-file="},
		{"--tls-client-ca is empty", "", "--policy policy.yaml --tls-client-ca="},
		{"both --tls-cert and --tls-key", "", "--policy policy.yaml --tls-client-ca keys.txt"},
		{"PEM", "", "--policy policy.yaml --tls-cert keys.txt --tls-key keys.txt"},
		{"more than 0", "", "--policy policy.yaml --timeout 0"},
		{"base URL", "", "--policy policy.yaml --base-url example.com"},
		{"--audit", "", "--policy policy.yaml --audit no/such/folder"},
		{"# end", "", "--policy policy.yaml --require-end-marker"},
	} {
		command := clitest.Command{Dir: dir}
		if test.env != "" {
			command.Env = []string{test.env}
		}
		r := command.Run(t, strings.Fields("serve --addr 127.0.0.1:0 "+test.args)...)
		if r.Code != 2 || !strings.Contains(r.Stderr, test.want) {
			t.Errorf("want exit 2 and %q, got\n%v", test.want, r)
		}
	}
}

func TestServeFromAStore(t *testing.T) {
	t.Parallel()
	url := os.Getenv("USHER_TEST_POSTGRES")
	if url == "" {
		t.Skip("USHER_TEST_POSTGRES is not set; run the tests under scripts/with-databases")
	}
	dir, schema := servedFolder(t), fmt.Sprint("serve_", time.Now().UnixNano())
	store := func(args ...string) {
		t.Helper()
		if r := (clitest.Command{Dir: dir}).Run(t, append(append([]string{"store"}, args...), "--store", url, "--store-schema", schema)...); r.Code != 0 {
			t.Fatal(r)
		}
	}
	p := startServing(t, dir, nil, "--store", url, "--store-schema", schema)
	if ready, answer := p.get("/ready"), p.evaluate(); !strings.HasPrefix(ready, "503") || answer == servedYes {
		t.Errorf("with no policy, /ready is %s and the answer %s", ready, answer)
	}
	p.comesToCount(`usher_reload_failing{source="store"}`, 1)
	store("push", "policy.yaml")
	store("grant", "vera", "viewer", "--everywhere")
	p.comesToAnswer(servedYes)
	if ready := p.get("/ready"); !strings.HasPrefix(ready, "200") {
		t.Errorf("/ready is %s", ready)
	}
	p.comesToCount(`usher_reload_failing{source="store"}`, 0)
	store("revoke", "vera", "viewer", "--everywhere")
	p.comesToAnswer(servedNo)
}

func TestServeShowsThatItsStoreIsDown(t *testing.T) {
	t.Parallel()
	database, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer database.Close() //nolint:errcheck // it holds nothing
	go func() {
		for conn, err := database.Accept(); err == nil; conn, err = database.Accept() {
			_ = conn.Close()
		}
	}()
	p := startServing(t, servedFolder(t), []string{"USHER_STORE=postgres://usher:hunter2@" + database.Addr().String() + "/app"})
	if live, ready := p.get("/live"), p.get("/ready"); !strings.HasPrefix(live, "200") || !strings.HasPrefix(ready, "503") {
		t.Errorf("/live is %s, and /ready %s", live, ready)
	}
	for _, series := range []string{"usher_store_staleness_seconds", `usher_reload_failures_total{source="store"}`} {
		earlier := p.metric(series)
		p.eventually(series+" to rise", func() bool { return p.metric(series) > earlier })
	}
	if log := p.output("stderr"); strings.Contains(log, "hunter2") {
		t.Errorf("the password was logged:\n%s", log)
	}
}

package cli_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

const (
	servedPolicy = "version: 1\nrules:\n  - {id: read, effect: allow, roles: [viewer], actions: [read]}\n"
	servedData   = "version: 1\nsubjects:\n  - {id: vera, roles: [viewer]}\n"
	veraReads    = `{"subject":{"type":"user","id":"vera"},"action":{"name":"read"},"resource":{"type":"report","id":"7"}}`
	servedKey    = "0f3c9a7e51b24d68"

	servedYes = `200 {"decision":true}`
	servedNo  = `200 {"decision":false}`
)

// servingProcess is a running "usher serve", on a free port of loopback.
type servingProcess struct {
	t        testing.TB
	dir, url string
	// outputs holds stdout and stderr, away from the files that are watched.
	outputs string
	cmd     *exec.Cmd
	client  *http.Client
}

func servedFolder(t *testing.T) string {
	return clitest.Folder(t, map[string]string{"policy.yaml": servedPolicy, "data.yaml": servedData})
}

func startServing(t testing.TB, dir string, env []string, args ...string) *servingProcess {
	p := prepareServing(t, dir, env, args...)
	p.start()
	return p
}

// prepareServing returns a process whose command can still be changed.
func prepareServing(t testing.TB, dir string, env []string, args ...string) *servingProcess {
	p := &servingProcess{t: t, dir: dir, outputs: t.TempDir(), client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}}
	p.cmd = exec.CommandContext(t.Context(), clitest.Binary(t), append([]string{"serve", "--addr", "127.0.0.1:0"}, args...)...)
	p.cmd.Dir, p.cmd.Env = dir, append(os.Environ(), env...)
	p.cmd.Stdout, p.cmd.Stderr = p.create("stdout"), p.create("stderr")
	return p
}

var listeningURL = regexp.MustCompile(`msg=listening url=(\S+)`)

func (p *servingProcess) start() {
	p.launch()
	p.logs("msg=listening")
	p.url = listeningURL.FindStringSubmatch(p.output("stderr"))[1]
}

func (p *servingProcess) launch() {
	if err := p.cmd.Start(); err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = p.cmd.Wait() }) // the end of the test's context kills it
}

// pipe returns a pipe for one of the process's outputs.
func (p *servingProcess) pipe() (reader, writer *os.File) {
	reader, writer, err := os.Pipe()
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _, _ = reader.Close(), writer.Close() })
	return reader, writer
}

func (p *servingProcess) signal(signal os.Signal) {
	p.t.Helper()
	if runtime.GOOS == "windows" {
		p.t.Skip("Windows cannot send signals")
	}
	if err := p.cmd.Process.Signal(signal); err != nil {
		p.t.Fatal(err)
	}
}

// metric returns the value of a series, given with its labels, or -1 if there is none.
func (p *servingProcess) metric(series string, headers ...string) float64 {
	for line := range strings.Lines(p.send(p.t.Context(), http.MethodGet, "/metrics", nil, headers...)) {
		if text, ok := strings.CutPrefix(line, series+" "); ok {
			value, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
			return value
		}
	}
	return -1
}

func (p *servingProcess) comesToCount(series string, want float64, headers ...string) {
	p.t.Helper()
	p.eventually(fmt.Sprint(series, " ", want), func() bool { return p.metric(series, headers...) == want })
}

func (p *servingProcess) create(name string) *os.File {
	file, err := os.Create(filepath.Join(p.outputs, name))
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = file.Close() })
	return file
}

func (p *servingProcess) output(name string) string {
	text, err := os.ReadFile(filepath.Join(p.outputs, name))
	if err != nil {
		p.t.Fatal(err)
	}
	return string(text)
}

func (p *servingProcess) eventually(what string, holds func() bool) {
	p.t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			p.t.Fatalf("gave up waiting for %s\n%s", what, p.output("stderr"))
		}
	}
}

func (p *servingProcess) logs(words string) {
	p.t.Helper()
	p.eventually(words, func() bool { return strings.Contains(p.output("stderr"), words) })
}

func (p *servingProcess) comesToAnswer(want string) {
	p.t.Helper()
	p.eventually(want, func() bool { return p.evaluate() == want })
}

func (p *servingProcess) answers(want string, headers ...string) {
	p.t.Helper()
	if got := p.evaluate(headers...); !strings.Contains(got, want) {
		p.t.Errorf("with %q: got %s, want %s", headers, got, want)
	}
}

func (p *servingProcess) evaluate(headers ...string) string {
	return p.send(p.t.Context(), http.MethodPost, "/access/v1/evaluation", strings.NewReader(veraReads), headers...)
}

// send returns the status and the body, or the error.
func (p *servingProcess) send(ctx context.Context, method, path string, body io.Reader, headers ...string) string {
	req, err := http.NewRequestWithContext(ctx, method, p.url+path, body)
	if err != nil {
		return err.Error()
	}
	req.Header.Set("Content-Type", "application/json")
	for i := 0; i < len(headers); i += 2 {
		req.Header.Set(headers[i], headers[i+1])
	}
	res, err := p.client.Do(req)
	if err != nil {
		return err.Error()
	}
	defer res.Body.Close() //nolint:errcheck // only read from
	answer, err := io.ReadAll(res.Body)
	if err != nil {
		return err.Error()
	}
	return res.Status[:4] + string(answer)
}

func (p *servingProcess) get(path string) string {
	return p.send(p.t.Context(), http.MethodGet, path, nil)
}

func (p *servingProcess) write(name, content string) {
	p.t.Helper()
	if err := os.WriteFile(filepath.Join(p.dir, name), []byte(content), 0o600); err != nil {
		p.t.Fatal(err)
	}
}

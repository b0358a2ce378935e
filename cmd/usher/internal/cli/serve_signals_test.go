package cli_test

import (
	"bufio"
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
)

// hangUp sends SIGHUP, and waits until words are logged once more.
func (p *servingProcess) hangUp(words string) {
	p.t.Helper()
	before := strings.Count(p.output("stderr"), words)
	p.signal(syscall.SIGHUP)
	p.eventually(words, func() bool { return strings.Count(p.output("stderr"), words) > before })
}

func TestServeRotatesItsAuditFileUnderLoad(t *testing.T) {
	t.Parallel()
	logs := t.TempDir()
	path := filepath.Join(logs, "audit.jsonl")
	p := startServing(t, servedFolder(t), nil, append(servedFiles, "--audit", path)...)
	p.hangUp("audit reloaded")

	var answered atomic.Int64
	var done atomic.Bool
	var clients sync.WaitGroup
	defer done.Store(true)
	for range 4 {
		clients.Go(func() {
			for !done.Load() {
				p.answers(servedYes)
				answered.Add(1)
			}
		})
	}
	for i := range 3 {
		p.eventually("a record in the new file", func() bool {
			info, err := os.Stat(path)
			return err == nil && info.Size() > 0
		})
		if err := os.Rename(path, fmt.Sprint(path, ".", i)); err != nil {
			t.Fatal(err)
		}
		if i == 1 { // a path that cannot be opened leaves the old file in use
			_ = os.Mkdir(path, 0o700)
			p.hangUp("audit not reloaded")
			_ = os.Remove(path)
		}
		p.hangUp("audit reloaded")
	}
	done.Store(true)
	clients.Wait()
	p.comesToCount(`usher_reload_failures_total{source="audit"}`, 1)
	p.signal(syscall.SIGTERM)
	if err := p.cmd.Wait(); err != nil {
		t.Fatal(err)
	}

	var records int64
	files, _ := filepath.Glob(path + "*")
	for _, file := range files {
		text, _ := os.ReadFile(file)
		records += int64(strings.Count(string(text), "}\n"))
	}
	if records != answered.Load() {
		t.Errorf("%d records of %d decisions", records, answered.Load())
	}
}

func TestServeSurvivesSIGHUPWithNothingToReopen(t *testing.T) {
	t.Parallel()
	p := startServing(t, servedFolder(t), nil, servedFiles...)
	p.hangUp("got SIGHUP")
	p.answers(servedYes)
}

func TestServeReloadsKeys(t *testing.T) {
	t.Parallel()
	p := prepareServing(t, servedFolder(t), nil, append(servedFiles, "--api-key-file", "keys.txt")...)
	p.write("keys.txt", "old")
	p.start()
	p.write("keys.txt", "new")
	p.hangUp("keys reloaded")
	p.answers("401", "X-API-Key", "old")
	p.answers(servedYes, "X-API-Key", "new")

	for _, bad := range []string{"", "other\ntwo words"} {
		p.write("keys.txt", bad)
		p.hangUp("keys not reloaded")
		p.answers("401")
		p.answers("401", "X-API-Key", "other")
		p.answers(servedYes, "X-API-Key", "new")
	}
	p.comesToCount(`usher_reload_failures_total{source="keys"}`, 2, "X-API-Key", "new")
}

func TestServeReloadsCertificates(t *testing.T) {
	t.Parallel()
	dir := servedFolder(t)
	first, oldClient := selfSigned(t, dir, "server"), selfSigned(t, dir, "client")
	p := startServing(t, dir, nil, append(servedFiles, "--tls-cert", "server.pem", "--tls-key", "server.key", "--tls-client-ca", "client.pem")...)
	transport := func(server, client tls.Certificate) *http.Transport {
		roots := x509.NewCertPool()
		roots.AddCert(server.Leaf)
		config := &tls.Config{RootCAs: roots, GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &client, nil }}
		return &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true}
	}
	connected := transport(first, oldClient)
	p.client.Transport = connected
	if res := p.head("/live"); res.ProtoMajor != 2 {
		t.Errorf("the protocol is %s", res.Proto)
	}

	second := selfSigned(t, dir, "server")
	p.write("client.pem", "")
	p.hangUp("certificate reloaded")
	p.logs("client-ca not reloaded")
	p.answers(servedYes) // the connection stays
	p.client.Transport = transport(second, oldClient)
	p.answers(servedYes)

	newClient := selfSigned(t, dir, "client")
	p.write("server.key", "half a key")
	p.hangUp("client-ca reloaded")
	p.logs("certificate not reloaded")
	p.client.Transport = transport(second, newClient)
	p.answers(servedYes)
	p.client.Transport = transport(second, oldClient)
	p.answers(`Post "https://`)
	p.client.Transport = connected
	p.answers("401")
}

// head returns the answer to a HEAD request.
func (p *servingProcess) head(path string) http.Response {
	p.t.Helper()
	res, err := p.client.Head(p.url + path)
	if err != nil {
		p.t.Fatal(err)
	}
	_ = res.Body.Close()
	return *res
}

func TestServeCountsWhatAClosedPipeLoses(t *testing.T) {
	t.Parallel()
	p := prepareServing(t, servedFolder(t), nil, servedFiles...)
	records, stdout := p.pipe()
	log, stderr := p.pipe()
	p.cmd.Stdout, p.cmd.Stderr = stdout, stderr
	p.launch()
	_ = stderr.Close() // so that the log ends if the process does
	for lines := bufio.NewScanner(log); p.url == "" && lines.Scan(); {
		if found := listeningURL.FindStringSubmatch(lines.Text()); found != nil {
			p.url = found[1]
		}
	}
	_, _ = records.Close(), log.Close()

	// A process that another test is just starting may still hold the pipes for a moment.
	p.eventually("a lost record", func() bool {
		p.answers(servedYes)
		return t.Failed() || p.metric(`usher_audit_records_lost_total{reason="failed"}`) > 0
	})
	p.eventually("a lost line", func() bool {
		p.signal(syscall.SIGHUP)
		return t.Failed() || p.metric("usher_log_lines_lost_total") > 0
	})
	p.answers(servedYes)
	p.signal(syscall.SIGTERM)
	_ = p.cmd.Wait()
	if code := p.cmd.ProcessState.ExitCode(); code != 2 {
		t.Errorf("with an incomplete audit log, the exit status is %d", code)
	}
}

func TestServeDrains(t *testing.T) {
	t.Parallel()
	p := startServing(t, servedFolder(t), []string{"USHER_API_KEY=" + servedKey}, append(servedFiles, "--drain-delay", "1h")...)
	p.client.Transport = &http.Transport{}
	if res := p.head("/ready"); res.StatusCode != http.StatusOK || res.Close {
		t.Errorf("before the signal: %+v", res)
	}
	p.signal(syscall.SIGTERM)
	p.logs("draining")
	if res := p.head("/ready"); res.StatusCode != http.StatusServiceUnavailable || !res.Close {
		t.Errorf("while draining: %+v", res)
	}
	if res := p.head("/live"); res.StatusCode != http.StatusOK {
		t.Errorf("/live is %s", res.Status)
	}
	p.answers(servedYes, "X-API-Key", servedKey)
	p.write("data.yaml", "subjects: []")
	p.eventually("a revocation", func() bool { return p.evaluate("X-API-Key", servedKey) == servedNo })

	p.signal(syscall.SIGTERM)
	if err := p.cmd.Wait(); err == nil {
		t.Error("a second signal did not end it at once")
	}

	p = startServing(t, servedFolder(t), []string{"USHER_DRAIN_DELAY=50ms"}, servedFiles...)
	p.signal(syscall.SIGTERM)
	if err := p.cmd.Wait(); err != nil || !strings.Contains(p.output("stderr"), "draining") {
		t.Errorf("after the delay: %v\n%s", err, p.output("stderr"))
	}
}

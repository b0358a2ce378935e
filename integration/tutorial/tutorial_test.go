//go:build unix

package tutorial

import (
	"context"
	"flag"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	// The tutorial's program needs these. With the imports, go test has them at hand, and
	// does not reuse a result from before a change to them.
	_ "github.com/usher-authz/usher/contrib/jwtauth"
	_ "github.com/usher-authz/usher/core/audit"
	_ "github.com/usher-authz/usher/core/directory"
	_ "github.com/usher-authz/usher/core/policyfile"
	_ "github.com/usher-authz/usher/core/sqlfilter"
	_ "github.com/usher-authz/usher/ginguard"
	_ "modernc.org/sqlite"
)

var download = flag.Bool("download", false, "run the tutorial's go get and go mod tidy, which need the network")

const (
	patience     = time.Minute      // for the server to start or to reload
	commandLimit = 10 * time.Minute // a command may have to compile everything
)

var downloadCommand = regexp.MustCompile(`(?m)^go (get .*|mod tidy)$`)

// useWorkspace takes the place of a command that downloads.
const useWorkspace = `if [ ! -e go.work ]; then
  go work init . $(go list -C "$CLONE" -m -f '{{.Dir}}')
  cp "$CLONE/go.work.sum" .
fi`

// reader is someone who follows the page.
type reader struct {
	t       *testing.T
	dir     string // the terminal's current folder
	scratch string // for the files that are the test's own
	address string
	files   map[string]string
	stop    func() // stops the server, if it runs
}

func TestTheTutorialDoesWhatItSays(t *testing.T) {
	for _, tool := range []string{"bash", "curl"} {
		if _, err := exec.LookPath(tool); err != nil {
			t.Skipf("the tutorial needs %s", tool)
		}
	}
	r := &reader{t: t, dir: t.TempDir(), scratch: t.TempDir(), address: freeAddress(t), files: map[string]string{}, stop: func() {}}
	t.Cleanup(func() { r.stop() })
	// In a terminal, curl shows no progress.
	r.write(filepath.Join(r.scratch, ".curlrc"), "silent\nshow-error\nnoproxy = \"*\"\n")

	clone, err := filepath.Abs("../..")
	r.check(err)
	page := r.read(filepath.Join(clone, "docs", "tutorial.md"))
	page = strings.NewReplacer("/path/to/usher", "'"+clone+"'", "127.0.0.1:8080", r.address).Replace(page)
	steps, err := parseSteps(page)
	r.check(err)
	if len(steps) < 30 {
		t.Fatalf("found only %d steps", len(steps))
	}
	for _, s := range steps {
		r.follow(s)
	}
}

func (r *reader) follow(s step) {
	if stopServer.MatchString(s.prose) {
		r.stop()
	}
	if startServer.MatchString(s.prose) {
		r.stop()
		r.start(s)
	}
	if s.language == "sh" {
		r.runCommands(s)
		return
	}
	name, content, err := s.edit(r.files)
	if err != nil {
		r.t.Fatalf("tutorial.md:%d: %v", s.line, err)
	}
	r.files[name] = content
	r.write(filepath.Join(r.dir, name), content)
}

// runCommands requires the answer that the page shows or, if it shows none, success.
func (r *reader) runCommands(s step) {
	script := s.code
	if !*download {
		script = downloadCommand.ReplaceAllLiteralString(script, useWorkspace)
	}
	if s.answer == "" {
		r.mustRun(s, script)
		return
	}
	output, _ := r.run(script) // some answers are those of a command that fails
	deadline := time.Now().Add(patience)
	for waitAWhile.MatchString(s.prose) && !s.isAnswer(output) && time.Now().Before(deadline) {
		time.Sleep(100 * time.Millisecond)
		output, _ = r.run(script)
	}
	if !s.isAnswer(output) {
		r.t.Errorf("tutorial.md:%d: the page shows\n%s\nbut the answer is\n%s", s.line, s.answer, output)
	}
}

// mustRun stops at the first command that fails. It stays in the folder where the script ends.
func (r *reader) mustRun(s step, script string) {
	output, err := r.run("set -e\n" + script + "\npwd >\"$SCRATCH/pwd\"")
	if err != nil {
		r.t.Fatalf("tutorial.md:%d: %v\n%s", s.line, err, output)
	}
	r.dir = strings.TrimSpace(r.read(filepath.Join(r.scratch, "pwd")))
}

func (r *reader) run(script string) (string, error) {
	ctx, cancel := context.WithTimeout(r.t.Context(), commandLimit)
	defer cancel()
	cmd := exec.CommandContext(ctx, "bash", "-c", script)
	cmd.Dir = r.dir
	cmd.Env = append(os.Environ(), "GOWORK=", "SCRATCH="+r.scratch, "CURL_HOME="+r.scratch)
	// When time is up, end the shell's children too.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	output, err := cmd.CombinedOutput()
	return string(output), err
}

// start does what "go run ." does, in two steps, so that it can wait for the server to end.
func (r *reader) start(s step) {
	r.mustRun(s, `go build -ldflags '-s -w' -o "$SCRATCH/server" .`)
	var output strings.Builder
	server := exec.Command(filepath.Join(r.scratch, "server"))
	server.Dir, server.Stdout, server.Stderr = r.dir, &output, &output
	r.check(server.Start())
	ended := make(chan struct{})
	go func() {
		_ = server.Wait() // it ends only by a failure, or when it is killed
		close(ended)
	}()
	r.stop = func() {
		_ = server.Process.Kill() // it may have ended already
		<-ended
	}

	timeout := time.After(patience)
	for !isListening(r.address) {
		select {
		case <-ended:
			r.t.Fatalf("tutorial.md:%d: the server ended:\n%s", s.line, &output)
		case <-timeout:
			r.t.Fatalf("tutorial.md:%d: the server does not listen", s.line)
		case <-time.After(20 * time.Millisecond):
		}
	}
}

func isListening(address string) bool {
	conn, err := net.Dial("tcp", address)
	return err == nil && conn.Close() == nil
}

func freeAddress(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	if err := listener.Close(); err != nil {
		t.Fatal(err)
	}
	return listener.Addr().String()
}

func (r *reader) read(path string) string {
	r.t.Helper()
	data, err := os.ReadFile(path)
	r.check(err)
	return string(data)
}

func (r *reader) write(path, content string) {
	r.t.Helper()
	r.check(os.MkdirAll(filepath.Dir(path), 0o700))
	r.check(os.WriteFile(path, []byte(content), 0o600))
}

func (r *reader) check(err error) {
	r.t.Helper()
	if err != nil {
		r.t.Fatal(err)
	}
}

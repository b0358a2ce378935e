package main

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/policyfile"
	"github.com/usher-authz/usher/core/policytest"
	"github.com/usher-authz/usher/examples/tracker/internal/demo"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func TestPolicy(t *testing.T) {
	report := policytest.Run(t, must(policyfile.Load("policy.yaml")), "policy_test.yaml")
	if len(report.Undecided) > 0 || len(report.Warnings) > 0 {
		t.Errorf("untested rules: %v, warnings: %v", report.Undecided, report.Warnings)
	}
}

func TestWithTheCLI(t *testing.T) {
	usher := filepath.Join(t.TempDir(), "usher.exe") // the ending is for Windows
	output(t, "go", "build", "-C", "../../cmd/usher", "-o", usher, ".")

	t.Run("lint finds nothing", func(t *testing.T) {
		if notes := output(t, usher, "lint"); len(notes) > 0 {
			t.Errorf("usher lint says:\n%s", notes)
		}
	})
	t.Run("the generated code is current", func(t *testing.T) {
		for file, flag := range map[string]string{"policy_gen.go": "--package=main", "web/policy.ts": "--lang=ts"} {
			if !bytes.Equal(output(t, usher, "gen", flag), must(os.ReadFile(file))) {
				t.Errorf("%s is out of date; run go generate", file)
			}
		}
	})
}

// output runs a program that must succeed.
func output(t *testing.T, program string, args ...string) []byte {
	t.Helper()
	command := exec.Command(program, args...)
	command.Stderr = t.Output()
	out, err := command.Output()
	if err != nil {
		t.Fatalf("%v:\n%s", err, out)
	}
	return out
}

func TestOutput(t *testing.T) {
	var out strings.Builder
	if err := run(t.Context(), &out, false); err != nil {
		t.Fatal(err)
	}
	if want := string(must(os.ReadFile("testdata/output.txt"))); out.String() != want {
		t.Errorf("got:\n%s\nwant:\n%s", &out, want)
	}
}

func TestTheTourStopsAtAnUnexpectedAnswer(t *testing.T) {
	withTracker(t, func(s site) {
		s.want(204, "olga", "DELETE /projects/1/users/rita/roles/reporter")
		err := demo.Tour(t.Context(), io.Discard, s.client, s.audit)
		if err == nil || !strings.Contains(err.Error(), "rita lists") {
			t.Errorf("got the error %v", err)
		}
	})
}

// screen passes on what was printed, once -serve has printed all its commands.
type screen struct {
	text  strings.Builder
	ready chan string
}

func (s *screen) Write(p []byte) (int, error) {
	s.text.Write(p)
	if bytes.Contains(p, []byte("Ctrl-C")) {
		s.ready <- s.text.String()
	}
	return len(p), nil
}

func TestServePrintsCredentialsThatWork(t *testing.T) {
	ctx, interrupt := context.WithCancel(t.Context())
	defer interrupt()
	out := &screen{ready: make(chan string, 1)}
	done := make(chan error)
	go func() { done <- run(ctx, out, true) }()
	var commands string
	select {
	case commands = <-out.ready:
	case err := <-done:
		t.Fatal(err)
	}

	client := demo.Client{
		URL:    regexp.MustCompile(`http://127\.0\.0\.1:\d+`).FindString(commands),
		Org:    "acme",
		Tokens: map[string]string{"rita": regexp.MustCompile(`RITA='Authorization: Bearer (.*)'`).FindStringSubmatch(commands)[1]},
	}
	if answer := must(client.Send(ctx, "rita", "GET /issues")); idsIn(answer) != "[1 2]" {
		t.Errorf("rita got %v", answer)
	}
	interrupt()
	if err := <-done; err != nil || !strings.Contains(out.text.String(), `"outcome":"allow","subject":"rita"`) {
		t.Errorf("got the error %v, and want an audit line in:\n%s", err, &out.text)
	}
}

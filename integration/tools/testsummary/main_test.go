package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

var packages = map[string]string{
	"passes": `
		func TestQuiet(t *testing.T) { t.Log("chatter") }
		func TestA(t *testing.T) { t.Parallel(); t.Log("chatter"); t.Skip("run it under scripts/with-databases") }
		func TestB(t *testing.T) { t.Run("sub", func(t *testing.T) { t.Skip("run it under scripts/with-databases") }) }
		func TestC(t *testing.T) { t.SkipNow() }`,
	"fails": `
		func TestQuiet(t *testing.T) { t.Log("chatter") }
		func TestA(t *testing.T) { t.Skip("run it under scripts/with-databases") }
		func TestWrong(t *testing.T) { t.Run("sub", func(t *testing.T) { t.Error("got 1, want 2") }) }`,
	"crashes": `func TestCrash(t *testing.T) { go panic("out of the blue"); select {} }`,
	"broken":  `func TestTypo(t *testing.T) { misspelled() }`,
}

func TestSummaryOfARealRun(t *testing.T) {
	dir := t.TempDir()
	files := map[string]string{"go.mod": "module m\n\ngo 1.25\n", "untested/a.go": "package a\n"}
	for name, tests := range packages {
		files[name+"/a_test.go"] = "package a\nimport \"testing\"\n" + tests
	}
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	goTest := exec.Command("go", "test", "-json", "-vet=off", "./...")
	goTest.Dir, goTest.Env = dir, append(os.Environ(), "GOWORK=off")
	events, _ := goTest.Output() // it fails, as some of the packages do

	var out strings.Builder
	if err := summarize(bytes.NewReader(events), &out); err != nil {
		t.Fatal(err)
	}
	got := out.String()
	for _, want := range []string{
		"ok  \tm/passes\t", "?   \tm/untested\t[no test files]\n",
		"--- FAIL: TestWrong/sub (", "s)\n    a_test.go:6: got 1, want 2\n", "FAIL\tm/fails\t",
		"panic: out of the blue", "FAIL\tm/crashes\t",
		"undefined: misspelled", "FAIL\tm/broken [build failed]\n",
		"\nno reason given\n     1 in m/passes\n",
		"\nrun it under scripts/with-databases\n     1 in m/fails\n     2 in m/passes\n    To run them: scripts/with-databases make test\n",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("the summary lacks %q", want)
		}
	}
	for _, unwanted := range []string{"chatter", "=== ", "PASS", "SKIP"} {
		if strings.Contains(got, unwanted) {
			t.Errorf("the summary has %q", unwanted)
		}
	}
	if t.Failed() {
		t.Log(got)
	}
}

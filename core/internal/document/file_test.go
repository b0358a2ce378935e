package document

import (
	"errors"
	"io"
	"io/fs"
	"runtime"
	"strings"
	"testing"
	"testing/fstest"
	"testing/iotest"
)

// pipe is a file that does not tell its size.
type pipe struct{ io.Reader }

func (pipe) Close() error { return nil }

func (pipe) Stat() (fs.FileInfo, error) { return fstest.MapFS{"pipe": {}}.Stat("pipe") }

func TestReadingDecodesAsDecodeDoes(t *testing.T) {
	for data, want := range map[string]string{
		"a: é":                          "a: é",
		"\xff\xfea\x00=\xd8\x00\xde":    "a😀",
		"\xfe\xff\x00a\xff\xfd":         "a\ufffd",
		"a\x00":                         "a",
		"\x00a\x4e\x2d":                 "a中",
		"a\x00\n\x00=\xd8":              "f:2:1: the UTF-16 text breaks off",
		"a\x00=\xd8b\x00":               "f:1:2: the UTF-16 text breaks off",
		"a\x00b":                        "f:1:2: the UTF-16 text breaks off",
		"a\x00\x00\x00b\x00\x00\x00":    "f:1:2: a NUL byte",
		"\xff\xfe\x00\x00a\x00\x00\x00": "f:1:1: the file is UTF-32",
	} {
		read, err := ReadAndClose("f", pipe{iotest.OneByteReader(strings.NewReader(data))})
		if err == nil {
			read, err = Decode("f", read)
		}
		decoded, decodeErr := Decode("f", []byte(data))
		for _, got := range []string{outcome(read, err), outcome(decoded, decodeErr)} {
			if got != want && (err == nil || !strings.HasPrefix(got, want)) {
				t.Errorf("%q: got %q, want %q", data, got, want)
			}
		}
	}
}

func outcome(text []byte, err error) string {
	if err != nil {
		return err.Error()
	}
	return string(text)
}

func TestAFailedReadIsNotTakenForTheEnd(t *testing.T) {
	for _, start := range []string{"", "a", "a: b\n", "a\x00:\x00 \x00b\x00"} {
		broken := io.MultiReader(strings.NewReader(start), iotest.ErrReader(io.ErrUnexpectedEOF))
		if data, err := ReadAndClose("f", pipe{broken}); !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Errorf("%q: got %q and %v", start, data, err)
		}
	}
}

func TestUTF16IsInMemoryOnce(t *testing.T) {
	data := []byte("\xff\xfe" + strings.Repeat("\x2d\x4e", 1<<20))
	file, err := fstest.MapFS{"f": {Data: data}}.Open("f")
	if err != nil {
		t.Fatal(err)
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	text, err := ReadAndClose("f", file)
	if err == nil {
		text, err = Decode("f", text)
	}
	runtime.ReadMemStats(&after)
	if spent := int(after.TotalAlloc - before.TotalAlloc); err != nil || spent > len(text)+len(data)/4 {
		t.Errorf("allocated %d bytes for a text of %d: %v", spent, len(text), err)
	}
}

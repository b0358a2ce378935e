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

// stream is a file that claims a size. That of a pipe is 0.
type stream struct {
	io.Reader
	size int
}

func (stream) Close() error { return nil }

func (s stream) Stat() (fs.FileInfo, error) {
	return fstest.MapFS{"f": {Data: make([]byte, s.size)}}.Stat("f")
}

// readAndDecode reads data a byte at a time, from a file that claims a size.
func readAndDecode(data string, size int) ([]byte, error) {
	read, err := ReadAndClose("f", stream{iotest.OneByteReader(strings.NewReader(data)), size})
	if err != nil {
		return nil, err
	}
	return Decode("f", read)
}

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
		for _, got := range []string{
			outcome(Decode("f", []byte(data))),
			outcome(readAndDecode(data, len(data))),
			outcome(readAndDecode(data, 0)),
			outcome(readAndDecode(data, 1)), // it grew while it was read
		} {
			isError := strings.HasPrefix(want, "f:")
			if got != want && (!isError || !strings.HasPrefix(got, want)) {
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
		for _, size := range []int{0, 100} {
			broken := io.MultiReader(strings.NewReader(start), iotest.ErrReader(io.ErrUnexpectedEOF))
			if data, err := ReadAndClose("f", stream{broken, size}); !errors.Is(err, io.ErrUnexpectedEOF) {
				t.Errorf("%q of size %d: got %q and %v", start, size, data, err)
			}
		}
	}
}

// Memory that is reserved and never written to still counts toward ulimit -d and GOMEMLIMIT.
func TestAPipeTakesTwiceItsSizeAtMost(t *testing.T) {
	data := strings.Repeat("# comment\n", 2_000_000)
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	text, err := ReadAndClose("f", stream{Reader: strings.NewReader(data)})
	runtime.ReadMemStats(&after)
	if err != nil || string(text) != data {
		t.Fatalf("read %d of %d bytes: %v", len(text), len(data), err)
	}
	if spent := int(after.TotalAlloc - before.TotalAlloc); spent > 2*len(data)+4<<20 {
		t.Errorf("allocated %d bytes for a text of %d", spent, len(data))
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

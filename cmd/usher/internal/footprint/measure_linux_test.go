package footprint

import (
	"bufio"
	"bytes"
	"cmp"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

const mib = 1 << 20

var (
	fileSize = flag.Float64("mib", 1, "size of each file that is within the limits, in MiB")
	binary   = flag.String("usher", "", "measure this binary, and not a fresh build")
)

func TestMain(m *testing.M) { clitest.Main(m) }

// shape is a file that repeats one unit until it is large enough.
type shape struct {
	name string
	// Each § in unit becomes a name that no other unit has.
	head, unit, tail string
	// refusal is a part of the error, for a file that does not load.
	refusal string
	// whileLoading says that the limit is not applied before the file is parsed.
	whileLoading bool
	// size is in MiB, for a shape that needs a size of its own.
	size float64
	// writtenOut is how many times larger the file is with its aliases written out.
	writtenOut int
	// perFile is how many units go in each file of a folder. Zero means one file.
	perFile int
	utf16   bool
}

// write makes the file or the folder at path, and returns its size. It holds little
// in memory, because Linux counts a parent's peak toward that of its child.
func (s shape) write(b *testing.B, path string) (size int) {
	want := int(cmp.Or(s.size, *fileSize) * mib)
	if s.perFile == 0 {
		return s.writeFile(b, path, func(_, written int) bool { return s.unit != "" && written < want })
	}
	must(b, os.Mkdir(path, 0o755))
	for i := 0; size < want; i++ {
		name := filepath.Join(path, strconv.Itoa(i)+filepath.Ext(path))
		size += s.writeFile(b, name, func(units, _ int) bool { return units < s.perFile })
	}
	return size
}

func (s shape) writeFile(b *testing.B, path string, more func(units, written int) bool) (size int) {
	file, err := os.Create(path)
	must(b, err)
	out := bufio.NewWriter(file)
	put := func(text string) {
		if s.utf16 {
			text = littleEndian(text)
		}
		n, _ := out.WriteString(text) // Flush reports the error
		size += n
	}
	put(s.head)
	for i := 0; more(i, size); i++ {
		put(strings.ReplaceAll(s.unit, "§", strconv.FormatInt(int64(i), 36)))
	}
	put(s.tail)
	must(b, out.Flush())
	must(b, file.Close())
	return size
}

func littleEndian(text string) string {
	var out []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		out = append(out, byte(unit), byte(unit>>8))
	}
	return string(out)
}

// measure runs usher on the shape, and returns the size of the file and the
// largest resident size of the process.
func measure(b *testing.B, k kind, s shape) (size, peak int) {
	dir := b.TempDir()
	size = s.write(b, filepath.Join(dir, k.file))
	for name, text := range companions {
		must(b, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o644))
	}
	usher := *binary
	if usher == "" {
		usher = clitest.Binary(b)
	}
	var busy time.Duration
	for b.Loop() {
		var stderr bytes.Buffer
		cmd := exec.CommandContext(b.Context(), usher, append(strings.Fields(k.command), k.file)...)
		cmd.Dir, cmd.Stderr = dir, &stderr
		cmd.Env = append(os.Environ(), "GOGC=100", "GOMEMLIMIT=off")
		err := cmd.Run()
		if (err != nil) != (s.refusal != "") || !strings.Contains(stderr.String(), s.refusal) {
			b.Fatalf("want the refusal %q, got %v: %.300s", s.refusal, err, &stderr)
		}
		peak = max(peak, int(cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)<<10)
		busy = cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
	}
	b.ReportMetric(float64(size)/mib, "file-MiB")
	b.ReportMetric(float64(peak)/mib, "peak-MiB")
	b.ReportMetric(busy.Seconds(), "cpu-s")
	return size, peak
}

func must(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

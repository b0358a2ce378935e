package cli_test

import (
	"context"
	"fmt"
	"io"
	"maps"
	"net"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/usher-authz/usher/cmd/usher/internal/clitest"
)

const (
	memoryCap    = 512 << 20
	heavyClients = 64
	loadLasts    = 3 * time.Second
)

// heavyRequest is within the documented limits, and as costly as it can be.
type heavyRequest struct {
	method, path, body string
	// stalls says that the client never sends its last byte, and deaf that it never reads.
	stalls, deaf bool
	// headers is how many small headers it sends.
	headers int
}

// listOf returns a JSON list of as many items as fit in size bytes.
func listOf(size int, item func(i int) string) string {
	var list strings.Builder
	for i := 0; list.Len()+len(item(i)) < size; i++ {
		list.WriteString("," + item(i))
	}
	return "[" + list.String()[1:] + "]"
}

func heavyRequests() map[string]heavyRequest {
	const size = 1<<20 - 500
	same := func(text string) func(int) string { return func(int) string { return text } }
	objects := listOf(size, same(`{"a":1}`))
	chain := same(strings.Repeat(`{"":`, 27) + "0" + strings.Repeat("}", 27))
	nested := listOf(size, chain)
	escaped := `"` + strings.Repeat("<", size) + `"`
	long := `"` + strings.Repeat("x", 2048) + `"`
	thousand := `"evaluations":[{}` + strings.Repeat(",{}", 999) + "]"
	tenants := func(size int) string {
		return listOf(size, func(i int) string { return fmt.Sprintf(`{"role":"viewer","tenant":"%d"}`, i) })
	}
	post := func(path, format string, args ...any) heavyRequest {
		return heavyRequest{method: http.MethodPost, path: path, body: fmt.Sprintf(format, args...)}
	}
	const (
		authZEN = `{"subject":{"type":"user","id":"vera"},"action":{"name":"read"},"resource":{"type":"report","id":"7"},"context":{"x":%s}%s}`
		own     = `{"subject":{"id":"vera","roles":%s,"attrs":{"teams":%s}},"action":"list","resource":{"type":"report"}%s}`
	)
	numbers := func(size int) string { return listOf(size, strconv.Itoa) }
	aliases := func(count int) string {
		return "subjects:\n- {id: a, attrs: {x: &x " + strings.Repeat("{a: ", 100) + "0" + strings.Repeat("}", 100) + ", y: [" + strings.Repeat("*x,", count) + "]}}\n"
	}

	all := map[string]heavyRequest{
		"evaluation":        post("/access/v1/evaluation", authZEN, objects, ""),
		"evaluation-nested": post("/access/v1/evaluation", authZEN, nested, ""),
		"search":            post("/access/v1/search/subject", authZEN, escaped, ""),
		"batch":             post("/access/v1/evaluations", authZEN, listOf(size-4000, same(`{"a":1}`)), ","+thousand),
		"batch-long-names": post("/access/v1/evaluations", `{"subject":{"type":%[1]s,"id":%[1]s},"action":{"name":%[1]s},`+
			`"resource":{"type":%[1]s,"id":%[1]s,"properties":{"tenant":"y%[3]s},"context":{"tenant":%[1]s},%[2]s}`, long, thousand, long[1:]+"}"),
		"batch-faults":  post("/access/v1/evaluations", `{"subject":{"type":"user","id":"a","properties":{"roles":" %s"}},%s}`, strings.Repeat("<", 300), thousand),
		"sentinel":      post("/evaluate", `{"subject":{"id":"a","roles":[]},"action":"read","resource":"report","resourceContext":{"x":%s}}`, nested),
		"check":         post("/v1/check", own, "[]", nested, ""),
		"check-quarter": post("/v1/check", own, "[]", listOf(size/6, chain), ""),
		"check-modest":  post("/v1/check", own, "[]", listOf(64<<10, chain), ""),
		"check-text":    post("/v1/check", own, "[]", escaped, ""),
		"explain":       post("/v1/explain", own, `"viewer"`, listOf(size, same("0")), ""),
		"explain-text":  post("/v1/explain", `{"action":"list","subject":{"roles":"viewer","attrs":{"since":%s}},"resource":{"type":"other","attrs":{"at1":1}}}`, escaped),
		"explain-all":   post("/v1/explain", own, `"viewer"`, "[]", `,"allRules":true`),
		"filter":        post("/v1/filter", own, `"viewer"`, numbers(size), `,"tenant":"a","dialect":"postgres"`),
		"filter-text":   post("/v1/filter", own, `"viewer"`, "["+escaped+"]", `,"tenant":"a","dialect":"postgres"`),
		"filter-nested": post("/v1/filter", own, tenants(3000), numbers(20_000)+`,"x":`+listOf(size-25_000, same(`{"":{"":{"":0}}}`)), `,"dialect":"postgres"`),
		"filter-spans":  post("/v1/filter", own, tenants(size/2), numbers(size/2), ""),
		"filter-small":  post("/v1/filter", own, tenants(5000), numbers(5000), `,"dialect":"postgres"`),
		"rules":         {method: http.MethodGet, path: "/rules"},
		"trial":         post("/playground/api/run", `{"policy":%q,"data":%q}`, servedPolicy, aliases(490)),
		"trial-aliases": post("/playground/api/run", `{"policy":%q,"data":%q}`, servedPolicy, aliases(2400)),
		"trial-nested":  post("/playground/api/run", `{"policy":%q,"overrides":%q}`, servedPolicy, `{"env":{"x":`+listOf(size/2, same(`{"":{"":{"":0}}}`))+"}}"),
	}
	for _, name := range []string{"explain-all", "filter-text", "rules", "batch-faults"} {
		deaf := all[name]
		deaf.deaf = true
		all[name+"-unread"] = deaf
	}
	stalled := all["evaluation"]
	stalled.stalls, stalled.headers = true, 6000
	all["unfinished"] = stalled
	return all
}

// heavyPolicy has many rules, and one that puts a subject's list in each tenant's filter.
func heavyPolicy() string {
	var policy strings.Builder
	policy.WriteString(servedPolicy)
	policy.WriteString("  - {effect: allow, roles: [viewer], actions: [list], when: resource.team in subject.teams and resource.org == tenant}\n")
	for i := range 20 {
		fmt.Fprintf(&policy, "  - {effect: allow, roles: [viewer], actions: [list], resources: [other], when: resource.at%d > subject.since}\n", i)
	}
	for i := range 5000 {
		fmt.Fprintf(&policy, "  - {effect: allow, roles: [viewer], actions: [action%d], description: %s}\n", i, strings.Repeat("x", 200))
	}
	return policy.String()
}

// BenchmarkServeMemory sends one kind of heavy request, or all kinds, from 64
// clients to the real binary, and ordinary requests beside them. Nothing reads the
// audit log, so its queue is full. Each runs under a cap of 512 MiB, and with none.
// The benchmark fails if the peak is above that, or an ordinary request fails.
//
//	go test ./cmd/usher/internal/cli -run '^$' -bench ServeMemory -benchtime 1x
func BenchmarkServeMemory(b *testing.B) {
	all := heavyRequests()
	for _, mode := range []string{"capped", "free"} {
		b.Run(mode, func(b *testing.B) {
			var mixed []heavyRequest
			for _, name := range slices.Sorted(maps.Keys(all)) {
				mixed = append(mixed, all[name])
				b.Run(name, func(b *testing.B) { measureMemory(b, mode == "capped", all[name]) })
			}
			b.Run("mixed", func(b *testing.B) { measureMemory(b, mode == "capped", mixed...) })
			b.Run("worst", func(b *testing.B) {
				measureMemory(b, mode == "capped", all["batch-long-names"], all["check"], all["filter-nested"], all["check-modest"])
			})
		})
	}
}

// capMemory has prlimit start the process. A cap on the address space would stop
// any Go program at its start, so it is the data segment that is capped.
func (p *servingProcess) capMemory() {
	prlimit, err := exec.LookPath("prlimit")
	if err != nil {
		p.t.Skip("there is no prlimit")
	}
	p.cmd.Path = prlimit
	p.cmd.Args = append([]string{"prlimit", fmt.Sprint("--data=", memoryCap)}, p.cmd.Args...)
}

func TestServeHeedsAMemoryCap(t *testing.T) {
	t.Parallel()
	for variable, want := range map[string]float64{"GOMEMLIMIT=": memoryCap / 3, "GOMEMLIMIT=100MiB": 100 << 20} {
		p := prepareServing(t, servedFolder(t), []string{variable}, servedFiles...)
		p.capMemory()
		p.start()
		if got := p.metric("go_gc_gomemlimit_bytes"); got != want {
			t.Errorf("%s: the limit is %.0f, want %.0f", variable, got, want)
		}
		limits, err := os.ReadFile(fmt.Sprintf("/proc/%d/limits", p.cmd.Process.Pid))
		if !regexp.MustCompile(`Max stack size +524288 `).Match(limits) {
			t.Errorf("%s: threads have large stacks: %v\n%s", variable, err, limits)
		}
	}
}

func measureMemory(b *testing.B, capped bool, requests ...heavyRequest) {
	dir := clitest.Folder(b, map[string]string{"policy.yaml": heavyPolicy(), "data.yaml": servedData})
	// On a loaded machine, the default time-out would close the connection of a heavy request.
	p := prepareServing(b, dir, nil, append(servedFiles, "--playground", "--audit-drop", "--timeout", "2m")...)
	_, p.cmd.Stdout = p.pipe()
	if capped {
		p.capMemory()
	}
	p.start()

	var answered, refused atomic.Int64
	var slowest time.Duration
	for b.Loop() {
		ctx, cancel := context.WithTimeout(b.Context(), loadLasts)
		var clients sync.WaitGroup
		for client := range heavyClients {
			clients.Go(func() {
				for turn := client; ctx.Err() == nil; turn++ {
					switch status := requests[turn%len(requests)].send(ctx, p); status {
					case "": // left waiting on purpose
					case "200":
						answered.Add(1)
					case "422", "429", "503":
						refused.Add(1)
						time.Sleep(100 * time.Millisecond)
					default:
						b.Errorf("a heavy request got %s", status)
						return
					}
				}
			})
		}
		for ; ctx.Err() == nil && !b.Failed(); time.Sleep(20 * time.Millisecond) {
			start := time.Now()
			p.answers(servedYes)
			slowest = max(slowest, time.Since(start))
		}
		clients.Wait()
		cancel()
	}

	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.cmd.Process.Pid))
	found := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status)
	if found == nil {
		b.Fatalf("the server died:\n%.1000s", p.output("stderr"))
	}
	peakKiB, _ := strconv.ParseFloat(string(found[1]), 64)
	if peakKiB*1024 > memoryCap {
		b.Errorf("the peak is %.0f MiB", peakKiB/1024)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(peakKiB/1024, "peak-MiB")
	b.ReportMetric(float64(answered.Load()), "answered")
	b.ReportMetric(float64(refused.Load()), "refused")
	b.ReportMetric(float64(slowest.Milliseconds()), "slowest-ordinary-ms")
}

// send returns the status, or what went wrong, or "" if the client waits until ctx ends.
func (h heavyRequest) send(ctx context.Context, p *servingProcess) string {
	if !h.stalls && !h.deaf {
		answer := p.send(p.t.Context(), h.method, h.path, strings.NewReader(h.body), "X-Request-ID", strings.Repeat("r", 2048))
		if status, _, _ := strings.Cut(answer, " "); status != "400" && len(status) == 3 {
			return status
		}
		return fmt.Sprintf("%.200s", answer)
	}
	conn, err := net.Dial("tcp", strings.TrimPrefix(p.url, "http://"))
	if err != nil {
		return err.Error()
	}
	defer conn.Close() //nolint:errcheck // nothing more is wanted of it
	length := len(h.body)
	if h.stalls {
		length++
	}
	var head strings.Builder
	fmt.Fprintf(&head, "%s %s HTTP/1.1\r\nHost: localhost\r\nContent-Type: application/json\r\nContent-Length: %d\r\n", h.method, h.path, length)
	for i := range h.headers {
		fmt.Fprintf(&head, "%x:\r\n", i)
	}
	if _, err := io.WriteString(conn, head.String()+"\r\n"+h.body); err != nil {
		return err.Error()
	}
	<-ctx.Done()
	return ""
}

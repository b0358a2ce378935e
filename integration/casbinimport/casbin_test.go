// Package casbinimport_test checks the import against Casbin itself: on random matchers,
// on random patterns and, through the CLI, on awkward names, cycles and long chains of roles.
package casbinimport_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/casbin/casbin/v2"
)

var (
	names   = strings.Fields("ann bob no 007 admin Admin staff a.b a:b r1 r2 r3 r4 r5")
	domains = []string{"acme", "globex", "acme.eu"}
	objects = []string{"doc", "doc.pdf", "file", "file:1", "*", "doc.*", "/api/*", "a,b"}
	actions = []string{"read", "read:all", "*", "read:*"}

	// Requests also name what no policy does.
	askedSubjects = append([]string{"nobody"}, names...)
	askedObjects  = append([]string{"doc.pdf.old", "doc.", "file.txt", "/api/x", "docs"}, objects...)
	askedActions  = append([]string{"read:x", "write"}, actions...)

	effects = []string{
		"some(where (p.eft == allow))",
		"!some(where (p.eft == deny))",
		"some(where (p.eft == allow)) && !some(where (p.eft == deny))",
		"priority(p.eft) || deny",
	}
)

// shape is a kind of model.
type shape struct {
	effect                                    string
	roles, roleDomains, ruleDomains, numbered bool
}

func (s shape) hasDomains() bool { return s.roleDomains || s.ruleDomains }

func (s shape) model() string {
	request, policy, roles, matcher := "sub, obj, act", "sub, obj, act, eft", "", "r.sub == p.sub"
	switch {
	case s.roleDomains:
		roles, matcher = "[role_definition]\ng = _, _, _\n", "g(r.sub, p.sub, r.dom)"
	case s.roles:
		roles, matcher = "[role_definition]\ng = _, _\n", "g(r.sub, p.sub)"
	}
	if s.hasDomains() {
		request += ", dom"
	}
	if s.ruleDomains {
		policy, matcher = policy+", dom", matcher+" && r.dom == p.dom"
	}
	if s.numbered {
		policy += ", priority"
	}
	return fmt.Sprintf("[request_definition]\nr = %s\n[policy_definition]\np = %s\n%s[policy_effect]\ne = %s\n[matchers]\nm = %s && r.obj == p.obj && r.act == p.act\n",
		request, policy, roles, s.effect, matcher)
}

func (s shape) policy(random *rand.Rand) string {
	pick := func(list []string) string { return list[random.IntN(len(list))] }
	var text strings.Builder
	someObjects := objects[:1+random.IntN(len(objects))]
	for i := range 30 {
		subject := pick(names)
		if i < 4 {
			subject = names[len(names)-1-i] // the far end of a chain
		}
		fmt.Fprintf(&text, "p, %s, %q, %s, %s", subject, pick(someObjects), pick(actions), []string{"allow", "allow", "deny"}[i%3])
		if s.ruleDomains {
			text.WriteString(", " + pick(domains))
		}
		if s.numbered {
			fmt.Fprintf(&text, ", %d", random.IntN(14)-2)
		}
		text.WriteString("\n")
	}
	if !s.roles {
		return text.String()
	}
	everywhere, chain, cycles := random.IntN(2) == 0, random.IntN(3) == 0, random.IntN(4) == 0
	for i := range len(names) - 1 {
		member, role := random.IntN(len(names)), random.IntN(len(names))
		if chain {
			member, role = i, i+1
		} else if !cycles {
			member, role = min(member, role), max(member, role)
		}
		switch link := fmt.Sprintf("g, %s, %s", names[member], names[role]); {
		case !s.roleDomains:
			text.WriteString(link + "\n")
		case everywhere:
			text.WriteString(link + ", " + strings.Join(domains, "\n"+link+", ") + "\n")
		default:
			text.WriteString(link + ", " + pick(domains) + "\n")
		}
	}
	return text.String()
}

func TestImportDecidesAsCasbinDoes(t *testing.T) {
	usher := filepath.Join(t.TempDir(), "usher.exe")
	run(t, "../../cmd/usher", "", "go", "build", "-buildvcs=false", "-o", usher, ".")
	allowed, denied := 0, 0
	for seed := range uint64(24) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := shape{effect: effects[seed%4], roles: seed%5 != 0, ruleDomains: random.IntN(2) == 0, numbered: random.IntN(2) == 0}
		s.roleDomains = s.roles && random.IntN(2) == 0
		model, policy, dir := s.model(), s.policy(random), t.TempDir()
		for name, text := range map[string]string{"model.conf": model, "policy.csv": policy} {
			if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
				t.Fatal(err)
			}
		}
		requests, want := askCasbin(t, dir, s)

		eval := []string{"eval", "--policy", "policy.yaml"}
		if strings.Contains(run(t, dir, "", usher, "import", "--from", "casbin", "--model", "model.conf", "--out", ".", "policy.csv"), "data.yaml") {
			eval = append(eval, "--data", "data.yaml")
		}
		answers := strings.Split(strings.TrimSpace(run(t, dir, strings.Join(requests, "\n"), usher, eval...)), "\n")
		if len(answers) != len(want) {
			t.Fatalf("seed %d: %d answers to %d requests", seed, len(answers), len(want))
		}
		for i, answer := range answers {
			if !strings.HasPrefix(answer, fmt.Sprintf(`{"allowed":%t`, want[i])) {
				t.Fatalf("seed %d: Casbin says %t to %s, and Usher %s\n%s\n%s", seed, want[i], requests[i], answer, model, policy)
			}
			if want[i] {
				allowed++
			} else {
				denied++
			}
		}
	}
	if min(allowed, denied) < 1000 {
		t.Errorf("the cases are one-sided: %d allowed, %d denied", allowed, denied)
	}
}

// askCasbin returns every request as a line of JSON, and Casbin's answer to it.
func askCasbin(t *testing.T, dir string, s shape) (requests []string, answers []bool) {
	enforcer, err := casbin.NewEnforcer(filepath.Join(dir, "model.conf"), filepath.Join(dir, "policy.csv"))
	if err != nil {
		t.Fatal(err)
	}
	tenants := []string{""}
	if s.hasDomains() {
		tenants = append(tenants, domains...)
	}
	for _, subject := range askedSubjects {
		for _, object := range askedObjects {
			for _, action := range askedActions {
				for _, tenant := range tenants {
					args := []any{subject, object, action}
					if s.hasDomains() {
						args = append(args, tenant)
					}
					answer, err := enforcer.Enforce(args...)
					if err != nil {
						t.Fatal(err)
					}
					request, err := json.Marshal(map[string]any{
						"subject": map[string]string{"id": subject}, "action": action, "resource": map[string]string{"type": object}, "tenant": tenant,
					})
					if err != nil {
						t.Fatal(err)
					}
					requests, answers = append(requests, string(request)), append(answers, answer)
				}
			}
		}
	}
	return requests, answers
}

func run(t *testing.T, dir, stdin, program string, args ...string) string {
	t.Helper()
	var stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), program, args...)
	cmd.Dir, cmd.Stdin, cmd.Stderr = dir, strings.NewReader(stdin), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%v: %v\n%s", args, err, &stderr)
	}
	return string(out)
}

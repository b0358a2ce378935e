package access_test

import (
	"fmt"
	"io"
	"runtime"
	"testing"

	"github.com/usher-authz/usher/cmd/usher/internal/access"
	"github.com/usher-authz/usher/cmd/usher/internal/diff"
	"github.com/usher-authz/usher/cmd/usher/internal/lint"
	"github.com/usher-authz/usher/cmd/usher/internal/matrix"
	"github.com/usher-authz/usher/cmd/usher/internal/terminal"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

const (
	manyActions = 20_000
	manyRoles   = 100
)

// wide returns a policy with a rule for each action, ten actions to a type. Each
// role inherits the one before it, each rule has a condition of its own, and a deny
// covers everything: nearly every cell of its matrix is a condition.
func wide(actions int) authz.PolicySet {
	role := func(i int) string { return fmt.Sprint("role", i%manyRoles) }
	rules := []authz.Rule{authz.Deny("*").When(cond.Eq("subject.suspended", true))}
	for i := range actions {
		resourceType := fmt.Sprint("type", i/10)
		rules = append(rules, authz.Allow(fmt.Sprint(resourceType, ":verb", i%10)).On(resourceType).To(role(i)).When(cond.Lte("resource.amount", i)))
	}
	set := authz.Rules(rules...)
	set.Roles = []authz.RoleDef{{Name: role(0)}}
	for i := 1; i < manyRoles; i++ {
		set.Roles = append(set.Roles, authz.RoleDef{Name: role(i), Inherits: []string{role(i - 1)}})
	}
	return set
}

func prepare(tb testing.TB, set authz.PolicySet) *access.Policy {
	tb.Helper()
	p, err := access.New(set)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

func matrixOf(tb testing.TB, set authz.PolicySet) matrix.Matrix {
	tb.Helper()
	m, err := matrix.New(prepare(tb, set), matrix.Selection{})
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func BenchmarkMatrix(b *testing.B) {
	set := wide(manyActions)
	b.ReportAllocs()
	for b.Loop() {
		if err := matrixOf(b, set).WriteText(io.Discard, terminal.Palette{}); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkLint(b *testing.B) {
	set := wide(manyActions)
	b.ReportAllocs()
	for b.Loop() {
		if report := lint.Check(prepare(b, set), lint.Options{}); len(report.Findings)+len(report.Skipped) > 0 {
			b.Fatal(report)
		}
	}
}

// BenchmarkDiff adds a deny that changes every action, for most roles.
func BenchmarkDiff(b *testing.B) {
	before, after := wide(manyActions), wide(manyActions)
	after.Add("default", authz.Deny("*").To("role7").When(cond.Eq("env.frozen", true)))
	b.ReportAllocs()
	for b.Loop() {
		if report := diff.Compare(prepare(b, before), prepare(b, after)); len(report.Changes) < manyActions {
			b.Fatalf("only %d changes", len(report.Changes))
		}
	}
}

func TestARowOfTheMatrixIsNotWorkedOutForEachRole(t *testing.T) {
	const actions = 200
	m := matrixOf(t, wide(actions))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	cells := 0
	for row := range m.Rows() {
		cells += len(row.Cells)
	}
	runtime.ReadMemStats(&after)
	if perCell := (after.Mallocs - before.Mallocs) / uint64(cells); cells != actions*(manyRoles+1) || perCell > 20 {
		t.Errorf("%d cells take %d allocations each", cells, perCell)
	}
}

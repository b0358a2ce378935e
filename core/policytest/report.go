package policytest

import (
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// Report is the outcome of [Evaluate].
type Report struct {
	Tests []Result `json:"tests"`
	// Undecided lists the enabled rules that gave no answer in any test. A deny
	// whose condition failed does not count as having given one. Deny rules with
	// fields are left out, since they never decide an action.
	Undecided []Rule `json:"undecided"`
	// Warnings name what looks misspelt, each after its position.
	Warnings []string `json:"warnings"`
}

// Passed reports whether tests ran, and none failed.
func (r Report) Passed() bool {
	return len(r.Tests) > 0 && !slices.ContainsFunc(r.Tests, func(result Result) bool { return len(result.Failures) > 0 })
}

// Result is the outcome of one test.
type Result struct {
	Name string `json:"name"`
	File string `json:"file"`
	Line int    `json:"line"`
	// Checks is how many requests, and fields of them, were decided.
	Checks   int       `json:"checks"`
	Failures []Failure `json:"failures"`
}

// Failure is a request that got the opposite of the expected answer.
type Failure struct {
	// Subject and Resource are the names in the test file.
	Subject  string `json:"subject"`
	Action   string `json:"action"`
	Resource string `json:"resource"`
	// Field is set if the action was rightly allowed, and the answer for this field is wrong.
	Field    string       `json:"field,omitempty"`
	Expected authz.Effect `json:"expected"`
	// Line is where the file expects the allow, or else where the test starts.
	Line        int               `json:"line"`
	Explanation authz.Explanation `json:"explanation"`
}

// String says in one line what went wrong.
func (f Failure) String() string {
	asked := f.Action + " on " + f.Resource
	if f.Field != "" {
		asked = fmt.Sprintf("%s on the field %s of %s", f.Action, f.Field, f.Resource)
	}
	if f.Expected == authz.EffectAllow {
		return fmt.Sprintf("%s is denied %s, and the test expects it to be allowed", f.Subject, asked)
	}
	return fmt.Sprintf("%s is allowed %s, and the test does not list it", f.Subject, asked)
}

// Rule identifies a rule. File and Line are set if it came from a file.
type Rule struct {
	Policy string `json:"policy"`
	Rule   string `json:"rule"`
	File   string `json:"file,omitempty"`
	Line   int    `json:"line,omitempty"`
}

package policytest

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/internal/document"
	"github.com/usher-authz/usher/core/internal/membership"
	"github.com/usher-authz/usher/core/internal/pattern"
	"github.com/usher-authz/usher/core/internal/spelling"
	"github.com/usher-authz/usher/core/internal/suggest"
)

// Suite is a test file that has been read. It does not change when it is run.
type Suite struct {
	subjects  map[string]authz.Subject
	resources map[string]authz.Resource
	tests     []test
	// customRoles are defined in the engine while the suite runs.
	customRoles []definition
	// held has more names to hold against the policy.
	held heldNames
	// roles, types and funcs are the names to hold against the policy.
	roles, types, funcs []word
	// fixtures are the maps of attributes to hold against it.
	fixtures []fixture
}

// A fixture is the keys of one map of attributes.
type fixture struct {
	part part
	// resourceType is set for the attributes of a resource.
	resourceType string
	keys         spelling.Keys
}

// A part says where in a request a fixture goes.
type part int

const (
	subjectAttrs part = iota
	resourceAttrs
	envAttrs
	relatedAttrs
)

// A word is a name, with where it is written.
type word struct {
	text string
	pos  authz.Position
}

type test struct {
	name                word
	subjects, resources []string
	// actions is nil for all that the policy knows.
	actions []word
	allow   map[pair][]allowed
	// fields are tried wherever an action is allowed.
	fields []word
	setting
}

// An allowed is an action, or a pattern, that a test expects to be allowed.
type allowed struct {
	word
	// fields are those of the test that must be permitted.
	fields []word
}

type pair struct{ subject, resource string }

// A setting is what a file gives all of its tests, and a test may override.
type setting struct {
	tenant       string
	env, related authz.Attrs
	funcs        map[string]funcResult
}

// A funcResult is what a Go condition gives: one outcome, or true for just some pairs.
type funcResult struct {
	always, fails bool
	pairs         map[pair]bool
}

// The keys of a test file.
var (
	settingKeys  = []string{"now", "tenant", "env", "related", "funcs"}
	fileKeys     = append([]string{"$schema", "version", "groups", "customRoles", "subjects", "resources", "tests"}, settingKeys...)
	testKeys     = append([]string{"name", "subjects", "resources", "actions", "fields", "allow"}, settingKeys...)
	subjectKeys  = []string{"id", "type", "roles", "groups", "delegation", "attrs"}
	resourceKeys = []string{"type", "id", "tenant", "attrs"}
)

type reader struct {
	*document.Document
	suite *Suite
	// subjects and resources are the names, in the order of the file.
	subjects, resources []string
	// groups is nil if the file has none.
	groups *membership.Table
}

// Parse reads a test file in YAML or JSON. name is for messages. The error is an
// [*authz.InvalidError] with every problem in the file.
func Parse(name string, data []byte) (*Suite, error) {
	doc, err := document.Parse(name, data)
	if err != nil {
		return nil, err
	}
	r := reader{Document: doc, suite: &Suite{subjects: map[string]authz.Subject{}, resources: map[string]authz.Resource{}}}
	top := r.Object(r.Root, "a test file", fileKeys...)
	r.Text(top.Get("$schema"))
	r.Version(top.Get("version"))
	r.definitions(top)
	for _, entry := range r.Entries(r.filled(r.Need(top, "subjects"))) {
		r.subject(entry)
	}
	for _, entry := range r.Entries(r.filled(r.Need(top, "resources"))) {
		r.resource(entry)
	}
	shared, named := r.setting(top, setting{}), map[string]bool{}
	for _, item := range r.List(r.filled(r.Need(top, "tests"))) {
		if r.Full() {
			break
		}
		t := r.test(item, shared)
		if named[t.name.text] && t.name.text != "" {
			r.Report(t.name.pos, "another test is also named %q", t.name.text)
		}
		named[t.name.text] = true
		r.suite.tests = append(r.suite.tests, t)
	}
	if err := r.Err(); err != nil {
		return nil, err
	}
	return r.suite, nil
}

// filled refuses an empty list or map, with which a test would check nothing.
func (r *reader) filled(n *document.Node) *document.Node {
	if n.Kind() >= document.List && n.Len() == 0 {
		r.Errorf(n, "%q is empty, so nothing would be tested", n.Key())
	}
	return n
}

func (r *reader) words(n *document.Node) (words []word) {
	for _, item := range r.Items(n) {
		if text := r.Name(item); text != "" {
			words = append(words, word{text, r.Pos(item)})
		}
	}
	return words
}

// id is the entry's name, unless it gives another. An empty one is for testing
// a subject who has not signed in, or a resource that does not exist yet.
func (r *reader) id(entry *document.Node) string {
	if id := entry.Get("id"); id != nil {
		return r.Text(id)
	}
	return entry.Key()
}

// attrs keeps an absent map from becoming a typed nil in an interface.
func (r *reader) attrs(entry *document.Node) any {
	if attrs := r.Attrs(entry.Get("attrs")); attrs != nil {
		return attrs
	}
	return nil
}

// noteKeys keeps the keys of n, with their places, until the policy is known.
func (r *reader) noteKeys(n *document.Node, f fixture) {
	if n != nil {
		f.keys.Add(r.Document, n)
		r.suite.fixtures = append(r.suite.fixtures, f)
	}
}

func (r *reader) resource(entry *document.Node) {
	name := r.KeyName(entry)
	n := r.Object(entry, "a resource", resourceKeys...)
	resource := authz.Resource{Type: r.Name(n.Get("type")), ID: r.id(n), Tenant: r.Name(n.Get("tenant")), Attrs: r.attrs(n)}
	r.suite.types = append(r.suite.types, word{resource.Type, r.KeyPos(entry)})
	r.noteKeys(n.Get("attrs"), fixture{part: resourceAttrs, resourceType: resource.Type})
	r.resources = append(r.resources, name)
	r.suite.resources[name] = resource
}

func (r *reader) setting(n *document.Node, outer setting) setting {
	s := setting{
		tenant:  outer.tenant,
		env:     overlay(outer.env, r.Attrs(n.Get("env"))),
		related: overlay(outer.related, r.Attrs(n.Get("related"))),
		funcs:   overlay(outer.funcs, nil),
	}
	r.noteKeys(n.Get("env"), fixture{part: envAttrs})
	r.noteKeys(n.Get("related"), fixture{part: relatedAttrs})
	if tenant := n.Get("tenant"); tenant != nil {
		s.tenant = r.Name(tenant)
	}
	if now := n.Get("now"); now != nil {
		fixed, err := time.Parse(time.RFC3339, strings.Replace(r.Text(now), " ", "T", 1))
		if err != nil {
			r.Errorf(now, "now must be a time with its zone, such as 2026-01-15T09:30:00Z")
		}
		s.env["now"] = fixed
	}
	for _, entry := range r.Entries(n.Get("funcs")) {
		name := r.KeyName(entry)
		r.suite.funcs = append(r.suite.funcs, word{name, r.KeyPos(entry)})
		s.funcs[name] = r.funcResult(entry)
	}
	return s
}

func overlay[V any](base, over map[string]V) map[string]V {
	merged := map[string]V{}
	maps.Copy(merged, base)
	maps.Copy(merged, over)
	return merged
}

func (r *reader) funcResult(n *document.Node) funcResult {
	if n.Kind() != document.Map {
		outcome := r.Keyword(n, "true", "false", "fail")
		return funcResult{always: outcome == "true", fails: outcome == "fail"}
	}
	result := funcResult{pairs: map[pair]bool{}}
	for _, entry := range r.Entries(n) {
		subject := r.known(word{r.KeyName(entry), r.KeyPos(entry)}, "subject", r.subjects, r.subjects)
		for _, resource := range r.words(entry) {
			result.pairs[pair{subject, r.known(resource, "resource", r.resources, r.resources)}] = true
		}
	}
	return result
}

// known reports a name that the file lacks, or that the test at hand does not try.
func (r *reader) known(name word, what string, all, tried []string) string {
	switch {
	case !slices.Contains(all, name.text):
		r.Report(name.pos, "the file has no %s %q%s", what, name.text, suggest.Hint(name.text, all))
	case !slices.Contains(tried, name.text):
		r.Report(name.pos, "%q is not among this test's %ss", name.text, what)
	}
	return name.text
}

// chosen reads a list of the file's subjects or resources. None means all.
func (r *reader) chosen(n *document.Node, what string, all []string) (names []string) {
	if n == nil {
		return all
	}
	for _, name := range r.words(r.filled(n)) {
		if !slices.Contains(names, name.text) {
			names = append(names, r.known(name, what, all, all))
		}
	}
	return names
}

func (r *reader) test(item *document.Node, shared setting) test {
	n := r.Object(item, "a test", testKeys...)
	t := test{
		name:      word{r.Name(r.Need(n, "name")), r.Pos(item)},
		subjects:  r.chosen(n.Get("subjects"), "subject", r.subjects),
		resources: r.chosen(n.Get("resources"), "resource", r.resources),
		actions:   r.words(r.filled(n.Get("actions"))),
		allow:     map[pair][]allowed{},
		fields:    r.fields(n.Get("fields")),
		setting:   r.setting(n, shared),
	}
	for _, action := range t.actions {
		if pattern.HasWildcard(action.text) {
			r.Report(action.pos, "a test tries whole names, not the pattern %q; leave actions out to try all that the policy names", action.text)
		}
	}
	for _, bySubject := range r.Entries(n.Get("allow")) {
		subject := r.known(word{r.KeyName(bySubject), r.KeyPos(bySubject)}, "subject", r.subjects, t.subjects)
		if kind := bySubject.Kind(); kind == document.List || kind == document.Scalar {
			r.Errorf(bySubject, "say on which resource: %s: {RESOURCE: [ACTION, ...]}", subject)
		}
		for _, byResource := range r.Entries(bySubject) {
			resource := r.known(word{r.KeyName(byResource), r.KeyPos(byResource)}, "resource", r.resources, t.resources)
			t.allow[pair{subject, resource}] = r.allowed(byResource, t.fields)
		}
	}
	return t
}

// allowed reads a list of actions, which permit all the tried fields, or a map from
// each action to the fields that it permits.
func (r *reader) allowed(n *document.Node, tried []word) []allowed {
	var list []allowed
	if n.Kind() != document.Map {
		for _, action := range r.words(n) {
			list = append(list, allowed{word: action, fields: tried})
		}
		return list
	}
	for _, entry := range r.Entries(n) {
		action := allowed{word: word{r.KeyName(entry), r.KeyPos(entry)}, fields: r.words(entry)}
		if tried == nil {
			r.Report(action.pos, "this test tries no fields; list them under fields, or write the actions as a list")
			continue
		}
		for _, field := range action.fields {
			if !slices.Contains(texts(tried), field.text) {
				r.Report(field.pos, "%q is not among this test's fields%s", field.text, suggest.Hint(field.text, texts(tried)))
			}
		}
		list = append(list, action)
	}
	return list
}

func texts(words []word) []string {
	list := make([]string, len(words))
	for i, w := range words {
		list[i] = w.text
	}
	return list
}

package casbinimport_test

import (
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport"
	"github.com/usher-authz/usher/core/policyfile"
)

const aclModel = `[request_definition]
r = sub, obj, act
[policy_definition]
p = sub, obj, act
[policy_effect]
e = some(where (p.eft == allow))
[matchers]
m = r.sub == p.sub && r.obj == p.obj && r.act == p.act
`

var (
	rbacModel   = edit(aclModel, "r.sub == p.sub", "g(r.sub, p.sub)") + "[role_definition]\ng = _, _\n"
	domainModel = edit(rbacModel, "sub, obj", "sub, dom, obj", "_, _", "_, _, _", "p.sub)", "p.sub, r.dom) && r.dom == p.dom")
	effectModel = edit(rbacModel, "p = sub, obj, act", "p = sub, obj, act, eft")
)

func edit(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func withEffect(model, effect string) string {
	return edit(model, "some(where (p.eft == allow))", effect)
}

// withMatcher gives the ACL model, or one made from it, another matcher.
func withMatcher(model, matcher string) string {
	before, rest, _ := strings.Cut(model, "\nm = ")
	_, after, _ := strings.Cut(rest, "\n")
	return before + "\nm = " + matcher + "\n" + after
}

// file takes each field as NAME=PATH.
func file(model, csv string, fields ...string) casbinimport.Source {
	source := casbinimport.Source{Model: model, CSV: csv, Fields: map[string]string{}}
	for _, field := range fields {
		name, path, _ := strings.Cut(field, "=")
		source.Fields[name] = path
	}
	return source
}

// translated is a result, with an engine for the YAML that it is saved as.
type translated struct {
	t *testing.T
	casbinimport.Result
	yaml   string
	engine *authz.Engine
}

func mustTranslate(t *testing.T, source casbinimport.Source) translated {
	t.Helper()
	result, err := casbinimport.Translate(source)
	if err != nil {
		t.Fatalf("%+v\n%v", source, err)
	}
	yaml, err := policyfile.Marshal(result.Policy, policyfile.YAML)
	if err != nil {
		t.Fatal(err)
	}
	set, err := policyfile.Parse("policy.yaml", yaml)
	if err != nil {
		t.Fatal(err)
	}
	engine, err := authz.New(set, authz.WithLogger(slog.New(slog.DiscardHandler)))
	if err != nil {
		t.Fatal(err)
	}
	return translated{t: t, Result: result, yaml: string(yaml), engine: engine}
}

// request reads "subject action type [tenant]".
func (im translated) request(text string) authz.Request {
	words := append(strings.Fields(text), "")
	subject := authz.Subject{ID: words[0], Roles: im.Roles[words[0]]}
	return authz.Request{Subject: subject, Action: words[1], Resource: authz.Resource{Type: words[2]}, Tenant: words[3]}
}

func (im translated) checks(want bool, req authz.Request) {
	im.t.Helper()
	if got := im.engine.Check(im.t.Context(), req); got.Allowed != want {
		im.t.Errorf("%+v: %v\n%s", req, got, im.yaml)
	}
}

func (im translated) decides(want bool, requests ...string) {
	im.t.Helper()
	for _, text := range requests {
		im.checks(want, im.request(text))
	}
}

func (im translated) allows(requests ...string) { im.t.Helper(); im.decides(true, requests...) }
func (im translated) denies(requests ...string) { im.t.Helper(); im.decides(false, requests...) }

func (im translated) hasWarning(text string) bool {
	return strings.Contains((&authz.InvalidError{Problems: im.Warnings}).Error(), text)
}

func (im translated) warns(text string) {
	im.t.Helper()
	if !im.hasWarning(text) {
		im.t.Errorf("no warning %q among %q", text, im.Warnings)
	}
}

func refuses(t *testing.T, source casbinimport.Source, want string) {
	t.Helper()
	_, err := casbinimport.Translate(source)
	var invalid *authz.InvalidError
	if !errors.As(err, &invalid) || !strings.Contains(err.Error(), want) {
		t.Errorf("%.500s\n%.300s\n got %v\nwant %s", source.Model, source.CSV, err, want)
	}
}

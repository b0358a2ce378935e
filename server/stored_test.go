package server_test

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/directory"
	"github.com/usher-authz/usher/server"
)

// deniedWhen allows everyone to read unless condition holds. It is lenient, so an
// attribute that is lost on the way opens it.
func deniedWhen(condition string) authz.PolicySet {
	set := authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.MustParse(condition)))
	set.Policies[0].Lenient = true
	return set
}

func TestAStoredSubjectWithoutATypeIsAUser(t *testing.T) {
	file := must(directory.NewFile([]authz.Subject{{ID: "alice"}}, nil))
	c := serve(t, server.Config{Engine: engineOf(deniedWhen(`subject.type == "user"`)), Directory: file})
	c.post(t, evaluation, object(alice, read, record1)).is(t, http.StatusOK, no)
	same(t, decode[struct{ Allowed bool }](t, c.post(t, "/v1/check", `{"subject":{"id":"alice"},"action":"read"}`)).Allowed, false)
}

func TestAStoredIDUnderAnotherTypeIsExplained(t *testing.T) {
	var log strings.Builder
	handler := handlerOf(server.Config{
		Engine:    engineOf(authz.Rules(authz.Allow("read").ToAnyone(), authz.Allow("write").To("editor"))),
		Directory: must(directory.NewFile([]authz.Subject{{ID: "rick", Roles: []authz.Role{{Name: "editor"}}}}, nil)),
		Logger:    slog.New(slog.NewTextHandler(&log, nil)),
	})
	const identity = `"subject":{"type":"identity","id":"rick"}`
	direct(handler, evaluation, object(userNamed("rick"), write, record1)).is(t, http.StatusOK, yes)
	direct(handler, evaluation, object(userNamed("nobody"), write, record1)).is(t, http.StatusOK, no)
	same(t, log.String(), "")

	direct(handler, evaluation, object(identity, write, record1)).is(t, http.StatusOK,
		`{"decision":false,"context":{"reason":"The stored subject with this id has the type \"user\", not \"identity\", so its roles and attributes were not used"}}`)
	direct(handler, evaluation, object(identity, read, record1)).is(t, http.StatusOK, yes)
	direct(handler, evaluations, object(identity, record1, list("evaluations", object(write)))).is(t, http.StatusOK, batchOf(no))
	same(t, strings.Count(log.String(), "sent_type=identity stored_type=user"), 1)
}

type (
	account struct {
		*Standing
		*absent
		left
		right
		Credit   int    `json:"credit,omitempty"`
		Verified bool   `json:"verified,omitzero"`
		Strikes  int    `json:"strikes,string"`
		Skipped  string `json:"-"`
		Plan     string
	}
	Standing struct {
		Credit int `json:"credit"`
		Banned bool
	}
	absent struct{ Lost bool }
	left   struct{ Clash, Tagged int }
	right  struct {
		Clash int
		Other int `json:"Tagged"`
	}
	redacted struct{ Banned bool }
	labels   map[label]int
	label    string
)

func (redacted) MarshalJSON() ([]byte, error) { return []byte(`{}`), nil }
func (labels) MarshalJSON() ([]byte, error)   { return []byte(`{}`), nil }

func TestPropertiesHideNoOtherStoredAttribute(t *testing.T) {
	full := account{Standing: &Standing{Credit: 9, Banned: true}, left: left{1, 1}, right: right{2, 2}, Strikes: 3, Skipped: "x", Plan: "free"}
	for condition, bag := range map[string]any{
		`subject.credit == 0`:                                        full,
		`subject.verified == false`:                                  &full,
		`subject.strikes == 3 and subject.Plan == "free"`:            full,
		`subject.Banned == true and subject.Tagged == 2`:             full,
		`subject.Clash is not defined and subject.Lost is null`:      full,
		`subject.Skipped is not defined and subject.left is null`:    full,
		`subject.Banned == true`:                                     redacted{true},
		`subject.level == 1`:                                         labels{"level": 1},
		`subject.credit is not defined and subject.Plan is not null`: struct{ Plan string }{"free"},
		`subject.credit is not defined`:                              (*account)(nil),
	} {
		dir := directory.Func(func(_ context.Context, id string) (authz.Subject, error) {
			return authz.Subject{ID: id, Attrs: bag}, nil
		})
		handler := handlerOf(server.Config{Engine: engineOf(deniedWhen(condition)), Directory: dir})
		for _, attrs := range []string{`{}`, `{"team":"blue"}`} {
			if r := direct(handler, "/v1/check", `{"subject":{"id":"a","attrs":`+attrs+`},"action":"read"}`); !strings.Contains(r.body, `"allowed":false,"cause":"rule"`) {
				t.Errorf("%s, with %s: %s", condition, attrs, r.body)
			}
		}
	}
}

func TestExplainHidesGoErrorsOfAnyShape(t *testing.T) {
	for _, text := range []string{secret + "\n" + secret, "\t\"" + secret + "\x00\xff", strings.Repeat(secret, 500)} {
		fails := func(context.Context, authz.Request) (bool, error) { return false, errors.New(text) }
		for _, set := range []authz.PolicySet{allowWhen("a() and b()"), allowWhen("not a() or b()"), deniedWhen("a() or b()")} {
			handler := handlerOf(server.Config{Engine: engineOf(set, authz.WithFunc("a", fails), authz.WithFunc("b", fails))})
			for _, body := range []string{`{"action":"read"}`, `{"action":"read","withoutValues":true}`} {
				if r := direct(handler, "/v1/explain", body); r.status != http.StatusOK || strings.Contains(r.body, "hunter2") {
					t.Errorf("%d %.400s", r.status, r.body)
				}
			}
		}
	}
}

func TestSentinelReadsAnyJSONAsABodyWithoutFields(t *testing.T) {
	for _, body := range []string{`[]`, `"text"`, `7`, `null`} {
		certified(t).post(t, "/evaluate", body).is(t, http.StatusBadRequest, `{"error":"Missing required fields: subject, action, resource"}`)
	}
}

func TestSubjectsOfTwoTypesShareAnID(t *testing.T) {
	const (
		policy  = "version: 1\nrules: [{effect: allow, roles: [editor], actions: [write]}]"
		data    = `subjects: [{id: "1"}, {id: "1", type: service, roles: [editor]}]`
		service = `"subject":{"type":"service","id":"1"}`
	)
	c := serve(t, server.Config{
		Engine:     engineOf(authz.Rules(authz.Allow("write").To("editor"))),
		Directory:  must(directory.ParseFile("data.yaml", []byte(data))),
		Playground: true,
	})
	c.post(t, evaluations, object(write, record1, list("evaluations", object(userNamed("1")), object(service)))).is(t, http.StatusOK, batchOf(no, yes))
	c.post(t, searchSubject, object(`"subject":{"type":"service"}`, write, record1)).is(t, http.StatusOK, `{"results":[{"type":"service","id":"1"}]}`)
	c.post(t, searchSubject, object(`"subject":{"type":"user"}`, write, record1)).is(t, http.StatusOK, `{"results":[]}`)
	same(t, decode[struct{ Allowed bool }](t, c.post(t, "/v1/check", object(service, `"action":"write"`))).Allowed, true)

	for _, path := range []string{"/v1/check", "/v1/explain", "/v1/filter"} {
		c.post(t, path, `{"subject":{"id":"1"},"action":"write"}`).refuses(t, http.StatusBadRequest, "give subject.type")
	}
	c.post(t, "/v1/permitted", `{"subject":{"id":"1"}}`).refuses(t, http.StatusBadRequest, "give subject.type")

	for pick, want := range map[string]bool{"1//user": false, "1//service": true} {
		trial := toJSON(map[string]any{"policy": policy, "data": data, "picks": map[string]string{"subject": pick}})
		result := decode[struct {
			Result struct {
				Picks struct{ Subject string }
				Entry struct{ Allowed bool }
			}
		}](t, c.post(t, "/playground/api/run", trial)).Result
		same(t, result.Picks.Subject, pick)
		same(t, result.Entry.Allowed, want)
	}
}

func TestADirectoryThatIsDownDoesNotFloodTheLog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log strings.Builder
		down := directory.Func(func(context.Context, string) (authz.Subject, error) { return authz.Subject{}, errors.New("too stale") })
		handler := handlerOf(server.Config{Engine: engineOf(authz.PolicySet{}), Directory: down, Logger: slog.New(slog.NewTextHandler(&log, nil))})
		for range 10 {
			direct(handler, evaluation, object(alice, read, record1)).refuses(t, http.StatusServiceUnavailable, "could not be looked up")
			direct(handler, evaluations, object(alice, read, record1, list("evaluations", "{}")))
		}
		same(t, strings.Count(log.String(), "too stale"), 1)

		time.Sleep(10 * time.Second)
		direct(handler, evaluation, object(alice, read, record1))
		same(t, strings.Count(log.String(), "too stale"), 2)
		same(t, strings.Contains(log.String(), "not_logged_since_last=19"), true)
	})
}

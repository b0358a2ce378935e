package authz_test

import (
	"bytes"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestAMessageIsSentOnlyIfItsConditionHeld(t *testing.T) {
	const message = "The project is archived."
	for _, tc := range []struct {
		when string
		// early is what Precheck says, before the resource is loaded.
		early, loaded string
	}{
		{`subject.archived == true`, message, message},
		{`subject.typo == true`, "", ""},
		{`subject.typo == true or subject.archived == true`, message, message},
		{`subject.typo == true or resource.archived == true`, "", message},
		{`subject.typo == true or resource.archived == false`, "", ""},
	} {
		engine := mustEngine(t, authz.Rules(authz.Allow("edit").ToAnyone(), authz.Deny("edit").When(cond.MustParse(tc.when)).WithMessage(message)))
		archived := authz.Attrs{"archived": true}
		req := authz.Request{Action: "edit", Subject: authz.Subject{Attrs: archived}}
		var refusal *authz.DeniedError
		if !errors.As(engine.Precheck(ctx, req), &refusal) || refusal.Decision.Message() != tc.early {
			t.Errorf("%s: the early refusal is %v, want the message %q", tc.when, refusal, tc.early)
		}
		req.Resource.Attrs = archived
		if d := engine.Check(ctx, req); d.Allowed || d.Message() != tc.loaded {
			t.Errorf("%s: %v, with the message %q, want %q", tc.when, d, d.Message(), tc.loaded)
		}
	}
}

func TestPermittedWithNoTypeTriesEveryTypeOfTheSchema(t *testing.T) {
	set := authz.Rules(
		authz.Allow("doc:read", "doc:edit").To("member"),
		authz.Allow("org:read").To("member").On("org"),
		authz.Deny("doc:edit").On("doc"),
	)
	set.Schema = &authz.Schema{Resources: map[string]authz.ResourceType{
		"doc": {Actions: []string{"doc:read", "doc:edit"}},
		"org": {Actions: []string{"org:read", "org:delete"}},
	}}
	engine := mustEngine(t, set)
	req := authz.Request{Subject: authz.Subject{Roles: []authz.Role{{Name: "member"}}}}
	if got := engine.Permitted(ctx, req); !slices.Equal(got, []string{"doc:read", "org:read"}) {
		t.Errorf("of all actions: %q", got)
	}
	if got := engine.Permitted(ctx, req, "org:read", "typo", "doc:edit"); !slices.Equal(got, []string{"org:read"}) {
		t.Errorf("of three actions: %q", got)
	}
}

func TestTheLogOfAnUnknownRoleSaysIfItLooksLikeAList(t *testing.T) {
	for role, looksLikeList := range map[string]bool{"editor,suspended": true, "editor suspended": true, "stranger": false} {
		var log bytes.Buffer
		engine := mustEngine(t, authz.Rules(authz.Allow("read").To("editor")), authz.WithLogger(slog.New(slog.NewTextHandler(&log, nil))))
		engine.Check(ctx, as(role, "", "read"))
		if !strings.Contains(log.String(), role) || strings.Contains(log.String(), "several roles in one string") != looksLikeList {
			t.Errorf("%q is logged as: %s", role, &log)
		}
	}
}

// Under a lenient policy a missing side makes a comparison false, unless the other
// side fails.
func TestALenientFilterKeepsADenyWhoseOtherSideFails(t *testing.T) {
	for when, banned := range map[string]any{
		`resource.host == resource.banned.id`: []any{},
		`resource.host == resource.banned`:    unreadableText{},
	} {
		set := authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.MustParse(when)))
		set.Policies[0].Lenient = true
		engine := mustEngine(t, set)
		filter, err := engine.Filter(ctx, authz.Request{Action: "read"})
		if err != nil {
			t.Fatal(err)
		}
		failing := authz.Resource{Attrs: authz.Attrs{"banned": banned}}
		if engine.Check(ctx, authz.Request{Action: "read", Resource: failing}).Allowed {
			t.Errorf("%s: the check allows", when)
		}
		if filter.Match(ctx, failing) || !filter.Match(ctx, authz.Resource{Attrs: authz.Attrs{}}) {
			t.Errorf("%s: the filter is: %v", when, filter)
		}
	}
}

type unreadableText struct{}

func (unreadableText) MarshalText() ([]byte, error) { return nil, errors.New("no text") }

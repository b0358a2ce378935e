package authz_test

import (
	"context"
	"database/sql"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func withAttrs(attrs any) authz.Request {
	return authz.Request{Subject: authz.Subject{ID: "ann"}, Action: "read", Resource: authz.Resource{Attrs: attrs}}
}

func TestOutcomesOfQuantifiers(t *testing.T) {
	req := withAttrs(authz.Attrs{"numbers": []int{1, 2}, "mixed": []any{"x", 1}, "empty": []any{}, "none": nil, "text": "abc", "holes": []any{nil, authz.Attrs{}}})
	req.Related = authz.Attrs{"x": 5}
	expectOutcomes(t, false, req, map[truth][]string{
		yes: {
			`any(x in resource.numbers: x == 2)`, `all(x in resource.numbers: x < 3) and x == 5`, `all(x in resource.empty: false)`,
			`any(x in resource.mixed: x == 1)`, `not any(x in resource.none: true)`, `any(x in resource.holes: x is null)`,
			`all(x in resource.numbers: any(y in resource.numbers: x != y))`,
		},
		no: {
			`any(x in resource.numbers: x == 5)`, `any(x in resource.empty: true)`, `all(x in resource.none: true)`,
			`all(x in resource.none.below: true)`, `all(x in resource.mixed: x == 2)`, `any(x in resource.holes: x.a is defined)`,
		},
		broken: {
			`any(x in resource.absent: true)`, `all(x in resource.text: true)`, `any(x in resource.mixed: x == 2)`,
			`not all(x in resource.mixed: x == 1)`, `any(x in resource.holes: x.a == 1)`, `any(x in resource.holes.a: true)`,
		},
	})
	expectOutcomes(t, true, req, map[truth][]string{
		no:     {`any(x in resource.absent: true)`, `all(x in resource.absent: true)`, `any(x in resource.holes: x.a == 1)`},
		broken: {`all(x in resource.text: true)`, `any(x in resource.holes.a: true)`},
	})
	expectOutcomes(t, true, withAttrs(nil), map[truth][]string{broken: {`all(x in resource.notLoaded: true)`}})
}

type (
	plainShare struct {
		User  string `json:"user"`
		Level int    `json:"level"`
	}
	lowered     string
	loweredUser struct {
		User lowered `json:"user"`
	}
	// maskedShare answers for its keys itself, whatever its field holds.
	maskedShare struct {
		User string `json:"user"`
	}
	maskedInPlace maskedShare
)

func (maskedShare) Attr(string) (any, bool)    { return "ann", true }
func (*maskedInPlace) Attr(string) (any, bool) { return "ann", true }

// The short cuts for an element's key must give what a path with an index does.
func TestElementsOfEveryTypeReadAsByTheirIndex(t *testing.T) {
	type nullable struct {
		User sql.NullString `json:"user"`
	}
	type numbered struct {
		User int64 `json:"user"`
	}
	type pointing struct {
		User *string `json:"user"`
	}
	type embedding struct{ *plainShare }
	ann := "ann"
	lists := []any{
		[]plainShare{{User: "bob"}, {User: "ann"}}, []plainShare{{User: "bob"}, {User: "7"}}, [2]plainShare{{User: "ann"}},
		[]*plainShare{nil, {User: "ann"}}, []*plainShare{{User: "bob"}, nil}, []any{plainShare{User: "bob"}, &plainShare{User: "ann"}},
		[]any{authz.Attrs{"user": "bob"}, authz.Attrs{"user": 7}}, []any{authz.Attrs{"user": "bob"}, authz.Attrs(nil)}, []any{"ann", nil},
		[]authz.Attrs{{"user": "bob"}, {"user": &ann}}, []authz.Attrs{{"user": "bob"}, {}}, []map[string]string{{"user": "bob"}, {"user": "ann"}},
		[]loweredUser{{"bob"}, {"ann"}}, []maskedShare{{"bob"}, {"cy"}}, []numbered{{1}, {7}}, []pointing{{}, {&ann}},
		[]nullable{{sql.NullString{String: "ann"}}, {sql.NullString{String: "7", Valid: true}}}, []embedding{{}, {&plainShare{User: "ann"}}},
		[]maskedInPlace{{"bob"}, {"cy"}}, []*maskedInPlace{{"bob"}, nil},
	}
	quantified := setWith(`any(s in resource.list: s.user == subject.id)`)
	byIndex := mustEngine(t, setWith(`resource.list.0.user == subject.id or resource.list.1.user == subject.id`))
	shared := mustEngine(t, quantified) // it has seen other types before
	for _, list := range lists {
		for _, engine := range []*authz.Engine{mustEngine(t, quantified), shared} {
			for _, id := range []string{"ann", "7", "zed", ""} {
				req := withAttrs(authz.Attrs{"list": list})
				req.Subject.ID = id
				got, want := engine.Check(ctx, req), byIndex.Check(ctx, req)
				if got.Allowed != want.Allowed || (got.Err() == nil) != (want.Err() == nil) {
					t.Errorf("%q in %#v: %v; by index: %v", id, list, got, want)
				}
			}
		}
	}
}

// An "any" may pass over elements by a string only where the body needs that string.
func TestElementsWithAnotherStringStillCount(t *testing.T) {
	structs := []plainShare{{"bob", 1}, {"cy", 2}}
	maps := []any{authz.Attrs{"user": "bob", "level": 1}, authz.Attrs{"user": "cy", "level": 2}}
	for _, shares := range []any{structs, maps} {
		expectOutcomes(t, false, withAttrs(authz.Attrs{"shares": shares}), map[truth][]string{
			yes: {
				`any(s in resource.shares: s.user != subject.id)`,
				`any(s in resource.shares: not s.user == subject.id)`,
				`any(s in resource.shares: s.user == subject.id or s.level == 2)`,
				`any(s in resource.shares: s.user starts with "c")`,
				`any(a in resource.shares: any(b in resource.shares: a.user == b.user and b.level == 2))`,
			},
			no:     {`all(s in resource.shares: s.user == subject.id)`},
			broken: {`any(s in resource.shares: s.user == 7)`, `any(s in resource.shares: s.user == subject.absent)`},
		})
	}
}

// The short cut for a pointer to a struct must give what the struct itself does.
func TestAPointerToABagIsReadAsTheBag(t *testing.T) {
	type bag[T any] struct {
		Other string `json:"other"`
		User  T      `json:"user"`
	}
	type embedding struct{ *plainShare }
	ann := "ann"
	bags := []any{
		plainShare{User: "ann"}, loweredUser{"ann"}, maskedShare{"bob"}, embedding{}, embedding{&plainShare{User: "ann"}},
		bag[string]{"ann", "bob"}, bag[*string]{User: &ann}, bag[*string]{}, bag[any]{User: "ann"}, bag[int]{User: 7},
		bag[sql.NullString]{User: sql.NullString{String: "ann"}}, bag[sql.NullString]{User: sql.NullString{String: "ann", Valid: true}},
		authz.Attrs{"user": "ann"}, struct{}{},
	}
	set := setWith(`resource.user in ["ann"]`)
	shared := mustEngine(t, set) // it has seen other types before
	for _, held := range bags {
		pointer := reflect.New(reflect.TypeOf(held))
		pointer.Elem().Set(reflect.ValueOf(held))
		want := shared.Check(ctx, withAttrs(held))
		for _, engine := range []*authz.Engine{mustEngine(t, set), shared} {
			if got := engine.Check(ctx, withAttrs(pointer.Interface())); got.Reason() != want.Reason() {
				t.Errorf("a pointer to %#v: %v; the value: %v", held, got, want)
			}
		}
	}
}

func TestFailuresInListsSayWhatToWrite(t *testing.T) {
	lines := []authz.Attrs{{"parts": []authz.Attrs{{"id": 1}}}}
	req := withAttrs(authz.Attrs{"shares": []plainShare{{}}, "text": "abc", "order": authz.Attrs{"lines": lines}})
	for text, want := range map[string]string{
		`subject.id in resource.shares.user`:                `write any(x in resource.shares: x.user == subject.id)`,
		`resource.shares.user not contains "ann"`:           `write not any(x in resource.shares: x.user == "ann")`,
		`resource.shares.user in ["a", "b"]`:                `write any(x in resource.shares: x.user in ["a", "b"])`,
		`resource.order.lines.tax.rate > 2`:                 `write any(x in resource.order.lines: x.tax.rate > 2)`,
		`subject.roles.name is defined`:                     `write any(x in subject.roles: x.name is defined)`,
		`any(x in resource.order.lines: x.parts.id == 1)`:   `write any(x2 in x.parts: x2.id == 1)`,
		`all(p in resource.order.lines.parts: p.id == 1)`:   `write any(x in resource.order.lines: all(p in x.parts: p.id == 1))`,
		`any(s in resource.shares: s.userId == subject.id)`: `for s in resource.shares, s.userId is missing`,
		`any(s in resource.text: s == "a")`:                 `resource.text is a string; it takes a list`,
	} {
		if _, err := outcomeOf(t, text, false, req); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s\ngot  %v\nwant %s", text, err, want)
		}
	}
}

func TestNestedQuantifiersStopAtTheirLimit(t *testing.T) {
	const nested = `all(a in resource.outer: any(b in resource.inner: b == a))`
	for inner, want := range map[int]truth{1000: yes, 1001: broken} {
		got, err := outcomeOf(t, nested, false, withAttrs(authz.Attrs{"outer": make([]int, 1000), "inner": make([]int, inner)}))
		if got != want || (err != nil && !strings.Contains(err.Error(), "limit of 1000000 combinations")) {
			t.Errorf("1000 by %d: %v, %v", inner, got, err)
		}
	}

	req := withAttrs(nil)
	req.Subject.Attrs = authz.Attrs{"list": make([]int, 400)}
	engine := mustEngine(t, setWith(`any(a in subject.list: any(b in subject.list: resource.x == b))`))
	if filter, err := engine.Filter(ctx, req); !filter.Never() || err == nil || !strings.Contains(err.Error(), "limit of 100000") {
		t.Errorf("a filter of 160,000 parts gives %v", err)
	}
}

// A filter may list a resource on which a check gives up. It must then be one that the
// conditions allow.
func TestPastTheLimitOfNestedListsAFilterListsOnlyWhatTheConditionsAllow(t *testing.T) {
	deny := authz.Deny("read").When(cond.MustParse(`any(a in subject.list: any(b in resource.list: b == a))`))
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone(), deny))
	req := withAttrs(nil)
	req.Subject.Attrs = authz.Attrs{"list": slices.Repeat([]int{1}, 1000)}
	filter, err := engine.Filter(ctx, req)
	if err != nil {
		t.Fatal(err)
	}
	for last, wantsListed := range map[int]bool{0: true, 1: false} {
		req.Resource.Attrs = authz.Attrs{"list": append(make([]int, 1000), last)}
		if d := engine.Check(ctx, req); d.Allowed || d.Err() == nil {
			t.Errorf("the check of a list that ends in %d gives %v", last, d)
		}
		if isListed := filter.Match(ctx, req.Resource); isListed != wantsListed {
			t.Errorf("a list that ends in %d is listed: %v", last, isListed)
		}
	}
}

func TestAMisspeltVariableDoesNotLoad(t *testing.T) {
	const isMe = "isMe: s.user == subject.id"
	for want, set := range map[string]authz.PolicySet{
		`when: the variable share of resource.shares is never read, and s.user is a related object; to read the element, start the path with share`: setWith(
			`any(share in resource.shares: s.user == subject.id)`),
		`variable s of resource.shares is never read, and user is`:  setWith(`not all(s in resource.shares: subject.id != user)`),
		`variable line of resource.lines is never read, and l.tags`: setWith(`any(line in resource.lines: any(tag in l.tags: tag == "a"))`),
		`variable tag of line.tags is never read, and t is`:         setWith(`any(line in resource.lines: any(tag in line.tags: t == "a"))`),
		`variable x of resource.a is never read, and y is`:          setWith(`any(x in resource.a: any(x in resource.b: x == y))`),
		`conditions.unused: the variable share of`:                  setWith(`true`, `unused: any(share in resource.shares: s.user is defined)`),
		`does not see it, so s.user in isMe() is a related object`:  setWith(`any(s in resource.shares: isMe())`, isMe),
		`does not see it, so s.user in isUs() is a related object`:  setWith(`any(s in resource.shares: isUs())`, isMe, "isUs: not isMe()"),
	} {
		expectProblem(t, set, want)
	}
	for _, set := range []authz.PolicySet{
		setWith(`any(s in resource.shares: s.team == team.id)`),
		setWith(`any(s in resource.shares: subject.id == s)`),
		setWith(`any(s in team.shares: true) and team.size > 1`),
		setWith(`any(a in resource.a: any(b in resource.b: a == 1))`),
		setWith(`any(s in resource.shares: any(s in s.via: s == team.id))`),
		setWith(`any(a in resource.a: hasOne())`, `hasOne: any(b in resource.b: b == 1)`),
	} {
		if err := set.Validate(); err != nil {
			t.Error(err)
		}
	}
}

func TestAGoConditionInABodyIsCalledOnce(t *testing.T) {
	calls := 0
	counts := authz.WithFunc("counts", func(context.Context, authz.Request) (bool, error) {
		calls++
		return true, nil
	})
	set := setWith(`all(x in resource.list: counts() and x > 0)`)
	set.Add("default", authz.Deny("read").WithFields("secret"))
	engine := mustEngine(t, set, counts)
	req := withAttrs(authz.Attrs{"list": []int{1, 2, 3}})
	for name, isAllowed := range map[string]func() bool{
		"Check":   func() bool { return engine.Check(ctx, req).Allowed },
		"Explain": func() bool { return engine.Explain(ctx, req).Decision.Allowed },
		"Fields":  func() bool { return engine.Fields(ctx, req).Allows("title") },
	} {
		calls = 0
		if !isAllowed() || calls != 1 {
			t.Errorf("%s denies, or makes %d calls", name, calls)
		}
	}
}

func TestFiltersOfQuantifiers(t *testing.T) {
	req := withAttrs(nil)
	req.Subject.Attrs = authz.Attrs{"teams": []authz.Attrs{{"id": "red", "rank": 1}, {"id": "blue", "rank": 2}, {"id": "gray", "rank": 0}}}
	for _, c := range []struct {
		when, want string
		lenient    bool
	}{
		{when: `any(t in subject.teams: t.rank > 0 and resource.team == t.id)`, want: `resource.team == "red" or resource.team == "blue"`},
		{when: `all(s in resource.shares: s.user != subject.id)`, want: `all(s in resource.shares: s.user != id("ann"))`},
		{when: `any(s in resource.shares: subject.absent == s.user)`, want: `false`},
		{when: `not any(s in resource.shares: s.level == 1)`, want: `resource.shares is null or all(s in resource.shares: s.level != 1)`},
		{
			when: `not all(s in resource.shares: s.level == 1)`, lenient: true,
			want: `resource.shares is not defined or resource.shares is null or any(s in resource.shares: s.level is not defined or s.level != 1)`,
		},
	} {
		set := setWith(c.when)
		set.Policies[0].Lenient = c.lenient
		if filter, err := mustEngine(t, set).Filter(ctx, req); err != nil || filter.String() != c.want {
			t.Errorf("%s\ngot  %v, %v\nwant %s", c.when, filter, err, c.want)
		}
	}
}

func TestAnOwnershipConditionInsideAQuantifier(t *testing.T) {
	where := cond.MustParse(`any(s in resource.owners: s == subject.id)`)
	owns := authz.WithOwnership("owns", authz.Ownership{
		Owns: func(context.Context, authz.Request) (bool, error) {
			return false, errors.New("only its listing is wanted")
		},
		Where: func(context.Context, authz.Request) (cond.Cond, error) { return where, nil },
	})
	engine := mustEngine(t, setWith(`any(s in resource.levels: owns() and s > 1)`), owns)
	filter, err := engine.Filter(ctx, withAttrs(nil))
	matches := filter.Match(ctx, authz.Resource{Attrs: authz.Attrs{"levels": []int{2}, "owners": []string{"ann"}}})
	if err != nil || !matches || filter.String() != `any(s in resource.levels: any(s in resource.owners: s == id("ann")) and s > 1)` {
		t.Errorf("got %v, %v, which matches: %v", filter, err, matches)
	}

	where = cond.MustParse(`any(a in resource.owners: any(b in a: any(c in b: any(d in c: d == 1))))`)
	if _, err := engine.Filter(ctx, withAttrs(nil)); err == nil || !strings.Contains(err.Error(), "nest more than 4 deep") {
		t.Errorf("a listing that makes the filter too deep gives %v", err)
	}

	where = cond.MustParse(`any(s in resource.owners: owns())`)
	if _, err := engine.Filter(ctx, withAttrs(nil)); err == nil || !strings.Contains(err.Error(), "may not call") {
		t.Errorf("a listing that calls a Go condition gives %v", err)
	}
}

func TestTheEarlyRefusalLooksIntoQuantifiers(t *testing.T) {
	req := withAttrs(nil)
	req.Subject.Attrs = authz.Attrs{"teams": []string{"red"}, "noTeams": []string{}}
	for when, want := range map[string]bool{
		`any(t in subject.teams: t == resource.team)`:        true,
		`any(t in subject.noTeams: t == resource.team)`:      false,
		`any(t in subject.teams: t == "blue")`:               false,
		`any(s in resource.shares: s.user == subject.id)`:    true,
		`any(s in resource.shares: s.user == subject.email)`: false,
		`all(s in resource.shares: s.user == subject.email)`: true,
	} {
		if got := mustEngine(t, setWith(when)).CouldAllow(ctx, req); got != want {
			t.Errorf("CouldAllow is %v for %s", got, when)
		}
	}

	// This deny is true on a list, and fails on anything else.
	set := authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.MustParse(`not any(x in resource.list: false)`)))
	var denied *authz.DeniedError
	if err := mustEngine(t, set).Precheck(ctx, req); !errors.As(err, &denied) || denied.Decision.Err() != nil {
		t.Errorf("Precheck gives %v", err)
	}
}

func TestASchemaChecksListsOfObjects(t *testing.T) {
	withSchema := func(when string, definitions ...string) authz.PolicySet {
		set := setWith(when, definitions...)
		set.Schema = &authz.Schema{Related: authz.AttrKinds{}, Resources: map[string]authz.ResourceType{
			"doc": {Actions: []string{"read"}, Attrs: authz.AttrKinds{
				"shares[].userId": "string", "shares[].via[].level": "integer", "labels": "[]string", "title": "string", "extra": "any",
			}},
			"bill": {Actions: []string{"pay"}, Attrs: authz.AttrKinds{"amount": "number"}},
		}}
		return set
	}
	sound := withSchema(`any(s in resource.shares: s.userId == subject.id and all(s in s.via: s.level > 1) and s.via.length > 0)
		and resource.shares.0.via.1.level == 2 and resource.shares.length > 0 and resource.shares is not null
		and any(l in resource.labels: l starts with "a") and any(e in resource.extra: e.any.thing == 1) and any(r in subject.roles: r == "a")`,
		"large: resource.amount > 100")
	if err := sound.Validate(); err != nil {
		t.Error(err)
	}
	for want, set := range map[string]authz.PolicySet{
		`resource.shares[].userid is not in the schema; did you mean "resource.shares[].userId"?`: withSchema(`any(s in resource.shares: s.userid == "a")`),
		`v.level == "high" compares integer with string`:                                          withSchema(`any(s in resource.shares: any(v in s.via: v.level == "high"))`),
		`l == 1 compares string with number`:                                                      withSchema(`any(l in resource.labels: l == 1)`),
		`resource.title is declared as string`:                                                    withSchema(`any(c in resource.title: c.x == 1)`),
		`resource.share is not in the schema`:                                                     withSchema(`any(s in resource.share: s.userId == "a")`),
		`write any(x in resource.shares: x.userId …)`:                                             withSchema(`subject.id in resource.shares.userId`),
		`write any(x in s.via: x.level …)`:                                                        withSchema(`any(s in resource.shares: s.via.level == 1)`),
		`s.userId is not in the schema`:                                                           withSchema(`any(s in resource.shares: true) and s.userId == "a"`),
		`conditions.unused: resource.titel is not in the schema`:                                  withSchema(`true`, "unused: resource.titel == 'a'"),
		`conditions.used: resource.titel is not in the schema`:                                    withSchema(`used()`, "used: resource.titel == 'a'"),
		`when: in large(): resource.amount is not in the schema`:                                  withSchema(`large()`, "large: resource.amount > 100"),
	} {
		expectProblem(t, set, want)
	}
	for path, want := range map[string]string{
		"labels[].id":  "labels is also declared as []string",
		"address[].id": "address is also declared as an object",
		"tags[]":       "a key must follow []",
	} {
		set := setWith("true")
		set.Schema = &authz.Schema{Subject: authz.AttrKinds{path: "string", "labels": "[]string", "address.city": "string"}}
		expectProblem(t, set, want)
	}
}

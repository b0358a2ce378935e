package authz_test

import (
	"context"
	"database/sql"
	"encoding/hex"
	"encoding/json"
	"errors"
	"math"
	"net"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// outcomeOf evaluates a condition through Check, once in an allow rule and once
// in a deny rule, and holds the two to the rule that failure never grants.
func outcomeOf(t *testing.T, text string, lenient bool, req authz.Request) (truth, error) {
	t.Helper()
	when := cond.MustParse(text)
	set := authz.Rules(authz.Allow("allowed-if").When(when), authz.Allow("denied-if").ToAnyone(), authz.Deny("denied-if").When(when))
	set.Policies[0].Lenient = lenient
	engine := mustEngine(t, set, authz.WithClock(func() time.Time { return testNow }))
	req.Action = "allowed-if"
	allow := engine.Check(ctx, req)
	req.Action = "denied-if"
	deny := engine.Check(ctx, req)
	if allow.Err() == nil && deny.Err() == nil && allow.Allowed != deny.Allowed {
		return truthOf(allow.Allowed), nil
	}
	if allow.Allowed || deny.Allowed || allow.Err() == nil || deny.Cause() != authz.CauseFailedCondition {
		t.Fatalf("%s: as an allow, %v; as a deny, %v", text, allow, deny)
	}
	return broken, deny.Err()
}

func expectOutcomes(t *testing.T, lenient bool, req authz.Request, cases map[truth][]string) {
	t.Helper()
	names := []string{"false", "failed", "true"}
	for want, texts := range cases {
		for _, text := range texts {
			if got, err := outcomeOf(t, text, lenient, req); got != want {
				t.Errorf("%s is %s, want %s (%v)", text, names[got], names[want], err)
			}
		}
	}
}

func sampleRequest() authz.Request {
	return authz.Request{
		Subject: authz.Subject{ID: "42", Type: "user", Roles: []authz.Role{{Name: "b"}, {Name: "a", Tenant: "acme"}, {Name: "c", Tenant: "other"}},
			Attrs: authz.Attrs{"id": "shadow", "teams": []string{"red", "blue"}, "none": nil, "https://x.test/level": 3}},
		Resource: authz.Resource{Type: "doc", Tenant: "acme", Attrs: authz.Attrs{
			"owner": 42, "text": "5000", "name": "né", "big": int64(1<<53 + 1), "huge": uint64(math.MaxUint64), "nan": math.NaN(),
			"none": nil, "nilPointer": (*int)(nil), "mixed": []any{"x", 1, nil}, "empty": []any{}, "exact": json.Number("9007199254740993"),
			"at": testNow.Add(-48 * time.Hour), "atText": "2026-03-08T14:00:00+02:00", "future": testNow.Add(time.Second), "open": true,
		}},
		Env:     authz.Attrs{"ip": "10.1.2.3", "mapped": "::ffff:10.1.2.3", "zoned": "fe80::1%eth0", "port": "10.1.2.3:80"},
		Related: authz.Attrs{"team": authz.Attrs{"size": 5}},
	}
}

func TestComparisons(t *testing.T) {
	expectOutcomes(t, false, sampleRequest(), map[truth][]string{
		yes: {
			`resource.owner == subject.id`, `subject.id in [42]`, `subject.id == 42.0`, `subject.attrs.id == "shadow"`, `tenant == resource.tenant`,
			`resource.big > 9007199254740992`, `resource.big > 9007199254740992.0`, `resource.exact == resource.big`, `resource.huge > 9223372036854775807`,
			`resource.huge < 1.8446744073709552e19`, `resource.owner > 41.5`, `resource.owner > -1`,
			`resource.at == resource.atText`, `resource.atText < "2026-03-08T13:00:00Z"`, `resource.at within 2d`, `resource.at < env.now`,
			`resource.none is null`, `resource.nilPointer == null`, `resource.none is defined`, `resource.none.deeper is null`, `resource.id is null`,
			`resource.none != subject.none`, `resource.none not in [null]`, `not (resource.none > 1)`, `resource.typo is not defined`,
			`resource.mixed contains 1`, `resource.mixed not contains "y"`, `resource.empty not contains 1`, `subject.teams in ["blue"]`,
			`resource.empty subset of subject.teams`, `subject.teams superset of ["red"]`, `"red" in subject.teams`,
			`subject.roles subset of ["a", "b"]`, `subject.roles.length == 2`, `subject.teams.1 == "blue"`, `resource.name.length == 2`,
			`resource.name matches "é$"`, `"nét" starts with resource.name`, `team.size == 5`, `subject["https://x.test/level"] == 3`,
			`env.ip in cidr "10.0.0.0/8"`, `env.mapped in cidr ["::1/128", "10.0.0.0/8"]`, `env.zoned in cidr "fe80::/10"`,
			`resource.typo == 1 or resource.open == true`, `true`,
		},
		no: {
			`subject.id == "042"`, `resource.none == subject.none`, `resource.none in [null]`, `resource.none > 1`, `resource.none.deeper is defined`,
			`resource.big == 9007199254740992.0`, `resource.at within 47h`, `resource.future within 14d`, `subject.roles contains "c"`,
			`resource.atText == "2026-03-08T12:00:00Z"`, `env.ip in cidr "10.2.0.0/16"`, `subject.teams subset of ["red"]`, `resource.mixed subset of ["x", 1]`,
			`resource.typo == 1 and resource.open == false`, `resource.typo is defined and resource.typo == true`, `false`,
		},
		broken: {
			`resource.typo == 1`, `resource.typo != 1`, `not (resource.typo == 1)`, `resource.typo is null`, `resource.typo is not null`,
			`resource.none == subject.typo`, `subject.teams.2 == "x"`, `resource.owner.deeper == 1`, `nobody.size == 1`,
			`resource.text > 1000`, `resource.text == 5000`, `resource.text != 5000`, `resource.open == "true"`, `subject.id > 1`, `subject.id == 42.5`,
			`subject.teams == ["red", "blue"]`, `resource.text in "5000"`, `resource.text contains "5"`, `resource.owner not in ["42"]`,
			`subject.teams subset of [1]`, `resource.nan == 1`, `resource.nan != 1`, `resource.nan < 1`, `resource.nan not in []`,
			`resource.owner starts with "4"`, `env.port in cidr "10.0.0.0/8"`, `resource.text within 1d`, `team == 1`,
			`resource.typo == 1 and resource.open == true`, `resource.typo == 1 or resource.open == false`,
		},
	})
}

func TestLenientReadsAMissingKeyAsNull(t *testing.T) {
	expectOutcomes(t, true, sampleRequest(), map[truth][]string{
		yes:    {`resource.typo is null`, `resource.typo != 1`, `resource.typo is not defined`, `nobody.size not in [1]`},
		no:     {`resource.typo == subject.typo`, `resource.typo > 1`, `resource.typo is defined`},
		broken: {`resource.text > 1000`},
	})
}

func TestAResourceThatWasNotLoaded(t *testing.T) {
	for _, attrs := range []any{nil, authz.Attrs(nil), map[string]string(nil), (*invoice)(nil), (*generated)(nil)} {
		for _, lenient := range []bool{false, true} {
			req := authz.Request{Resource: authz.Resource{Type: "doc", ID: "1", Attrs: attrs}}
			expectOutcomes(t, lenient, req, map[truth][]string{
				yes:    {`resource.type == "doc"`, `resource.id == 1`},
				broken: {`resource.status != "locked"`, `resource.status is not defined`, `resource.tenant is null`, `resource.tenant is defined`},
			})
		}
	}
}

func TestAnAnonymousSubjectOwnsNothing(t *testing.T) {
	req := authz.Request{Resource: authz.Resource{Attrs: authz.Attrs{"owner": ""}}}
	expectOutcomes(t, false, req, map[truth][]string{
		no:     {`subject.id is defined`, `env.x is defined`},
		broken: {`resource.owner == subject.id`, `subject.x == 1`, `env.x == 1`},
	})
}

type (
	status  string
	uuid    [2]byte
	level   int
	audited struct {
		Creator string `json:"creator"`
		Clash   int
	}
	versioned struct{ Version, Clash int }
	invoice   struct {
		audited
		*versioned
		Owner    uuid            `json:"ownerId,omitempty"`
		Status   status          `json:"status"`
		Amount   uint16          `json:"amount"`
		Due      time.Time       `json:"due"`
		Paid     *time.Time      `json:"paid"`
		Tags     []status        `json:"tags"`
		Lines    []*audited      `json:"lines"`
		Labels   map[status]int8 `json:"labels"`
		Extra    any             `json:"extra"`
		Note     sql.NullString  `json:"note"`
		Count    sql.Null[int]   `json:"count"`
		Addr     netip.Addr      `json:"addr"`
		IP       net.IP          `json:"ip"`
		Level    level           `json:"level"`
		Timeout  time.Duration   `json:"timeout"`
		Secret   string          `json:"-"`
		Callback func()
		private  string
	}
	generated struct{ owner string }
	namedMap  map[string]any
)

func (u uuid) String() string { return hex.EncodeToString(u[:]) }

func (l *level) MarshalText() ([]byte, error) {
	if *l < 0 {
		panic("no such level")
	}
	return []byte("high"), nil
}

func (g *generated) Attr(name string) (any, bool) {
	if name == "panics" {
		panic("bug")
	}
	return &g.owner, name == "owner"
}

func TestStructsAreReadByTheirJSONNames(t *testing.T) {
	value := invoice{
		audited: audited{Creator: "ann"}, Owner: uuid{0xab, 0xcd}, Status: "open", Amount: 7, Due: testNow, Tags: []status{"x"},
		Lines: []*audited{{Creator: "bo"}, nil}, Labels: map[status]int8{"k": 1}, Extra: namedMap{"deep": &generated{"cy"}},
		Count: sql.Null[int]{V: 2, Valid: true}, Addr: netip.MustParseAddr("10.0.0.1"), IP: net.ParseIP("10.0.0.2"), Timeout: 5, private: "p",
	}
	for _, attrs := range []any{value, &value} {
		req := authz.Request{Subject: authz.Subject{ID: "abcd"}, Resource: authz.Resource{Attrs: attrs}}
		expectOutcomes(t, false, req, map[truth][]string{
			yes: {
				`resource.creator == "ann"`, `resource.ownerId == subject.id`, `resource.status == "open"`, `resource.amount == 7`,
				`resource.due == env.now`, `resource.paid is null`, `resource.tags contains "x"`, `resource.lines.0.creator == "bo"`,
				`resource.lines.1.creator is null`, `resource.labels.k == 1`, `resource.extra.deep.owner == "cy"`, `resource.note is null`,
				`resource.count == 2`, `resource.addr in cidr "10.0.0.0/8"`, `resource.ip == "10.0.0.2"`, `resource.level == "high"`, `resource.timeout == 5`,
			},
			broken: {
				`resource.Status == "open"`, `resource.Secret == ""`, `resource.private == "p"`, `resource.Clash == 0`, `resource.Version == 0`,
				`resource.Callback == 1`, `resource.labels.other == 1`, `resource.extra.deep.other == "cy"`,
			},
		})
	}
}

func TestBrokenAttributeCodeFailsEvenWhenLenient(t *testing.T) {
	var loop any
	loop = &loop
	req := authz.Request{
		Subject:  authz.Subject{Attrs: &generated{}},
		Resource: authz.Resource{Attrs: invoice{Level: -1}},
		Env:      json.RawMessage(`{"frozen":true}`),
		Related:  authz.Attrs{"loop": loop},
	}
	expectOutcomes(t, true, req, map[truth][]string{broken: {
		`subject.panics != 1`, `subject.panics is not defined`, `resource.level != "high"`, `env.frozen != true`, `loop != 1`, `loop.x != 1`,
	}})
}

func TestFailuresNameThePathAndTheWayOut(t *testing.T) {
	unloaded := sampleRequest()
	unloaded.Resource.Attrs = nil
	for _, tc := range []struct {
		text  string
		req   authz.Request
		cause error
		want  string
	}{
		{`1 < subject.typo`, sampleRequest(), authz.ErrMissingKey, `subject.typo is missing; supply it, test "subject.typo is defined" first, or make the policy lenient`},
		{`resource.open == true`, unloaded, authz.ErrNotLoaded, `resource.open cannot be read, because it was not loaded`},
		{`resource.text > 1000`, sampleRequest(), authz.ErrIncomparable, `resource.text is a string; it takes two numbers`},
	} {
		_, err := outcomeOf(t, tc.text, false, tc.req)
		var failure *authz.ConditionError
		if !errors.Is(err, tc.cause) || !errors.As(err, &failure) || failure.Rule != "rule-3" || !strings.Contains(err.Error(), tc.want) {
			t.Errorf("%s: %v\nwant %q", tc.text, err, tc.want)
		}
		if strings.Contains(err.Error(), "5000") {
			t.Errorf("the error shows a value: %v", err)
		}
	}
}

func TestOneRuleReadsBagsOfSeveralTypes(t *testing.T) {
	type (
		first  struct{ Owner, Other string }
		second struct{ Other, Owner status }
		number struct{ Owner json.Number }
		none   struct{ Other string }
	)
	bags := []struct {
		attrs any
		owned bool
	}{
		{&first{"7", "x"}, true}, {&first{"x", "7"}, false}, {&second{"7", "x"}, false}, {&second{"x", "7"}, true}, {first{"7", "x"}, true},
		{&number{"7.0"}, true}, {&none{"7"}, false}, {(*first)(nil), false}, {&authz.Attrs{"Owner": "7"}, true},
	}
	// The engine remembers where the field lay in the first bag that it saw.
	for start := range bags {
		engine := mustEngine(t, authz.Rules(authz.Allow("read").When(cond.MustParse(`resource.Owner == subject.id`))))
		for i := range bags {
			bag := bags[(start+i)%len(bags)]
			if d := engine.Check(ctx, authz.Request{Subject: authz.Subject{ID: "7"}, Action: "read", Resource: authz.Resource{Attrs: bag.attrs}}); d.Allowed != bag.owned {
				t.Errorf("%#v, after %#v: %v", bag.attrs, bags[start].attrs, d)
			}
		}
	}
}

func TestADenyRuleThatErrsDeniesAndIsReported(t *testing.T) {
	errDown := errors.New("the list of bans is down")
	engine := mustEngine(t, authz.Rules(authz.Allow("read").ToAnyone(), authz.Deny("read").When(cond.Call("banned")).Named("ban")),
		authz.WithFunc("banned", func(context.Context, authz.Request) (bool, error) { return false, errDown }))
	var reported error
	engine.OnConditionError(func(_ context.Context, _ authz.Request, err *authz.ConditionError) { reported = err })
	d := engine.Check(ctx, authz.Request{Action: "read"})
	if d.Allowed || d.Rule() != "ban" || !errors.Is(d.Err(), errDown) || !errors.Is(reported, errDown) {
		t.Errorf("%v; the hook got %v", d, reported)
	}
}

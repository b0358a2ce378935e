package authz_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func withX(x any) authz.Request {
	return authz.Request{Resource: authz.Resource{Attrs: authz.Attrs{"x": x}}}
}

func TestSpellingsOfOneTime(t *testing.T) {
	for _, text := range []string{
		"2024-06-01T00:00:00Z", "2024-06-01t00:00:00z", "2024-06-01T00:00Z", "2024-05-31T17:00-07:00", "2024-05-31T17:00:00.000-0700",
		"2024-06-01 02:00:00+02", "2024-06-01 05:30+05:30", "2024-06-01",
	} {
		expectOutcomes(t, false, withX(text), map[truth][]string{
			yes: {`resource.x == time("2024-06-01T00:00:00Z")`, `resource.x == time("2024-06-01")`, `resource.x < "infinity"`},
			no:  {`resource.x > "2024-06-01"`, `resource.x < "2024-06-01"`, `resource.x <= "-infinity"`},
		})
	}
}

func TestWhatIsNoTimeFails(t *testing.T) {
	for text, lacksZone := range map[string]bool{
		"2024-05-31T15:22": true, "2024-05-31T15:22:00": true, "2024-05-31 15:22:00.5": true, "15:22": true,
		"2024-02-30": false, "2024-05-31Z": false, "2024-05-31T": false, "2024-05-ſ": false, "05/31/2024": false, "1717200000": false,
	} {
		got, err := outcomeOf(t, `resource.x < env.now`, false, withX(text))
		if got != broken || strings.Contains(err.Error(), "no zone") != lacksZone {
			t.Errorf("%q: %v", text, err)
		}
	}
}

func TestUnixSecondsAreATimeOnTheLeftOfWithin(t *testing.T) {
	recent := testNow.Add(-5 * time.Minute).Unix()
	for _, seconds := range []any{recent, float64(recent), float64(recent) + 0.5, testNow.Unix()} {
		expectOutcomes(t, false, withX(seconds), map[truth][]string{yes: {`resource.x within 5m`}, broken: {`resource.x < env.now`}})
	}
	for _, seconds := range []any{recent - 1, float64(recent) - 0.5, testNow.Unix() + 1, testNow.UnixMilli(), 0, 1e300} {
		expectOutcomes(t, false, withX(seconds), map[truth][]string{no: {`resource.x within 5m`}})
	}

	req := withX(float64(recent) + 0.5)
	for nanos, want := range map[time.Duration]truth{499_999_999: yes, 500_000_000: yes, 500_000_001: no} {
		req.Env = authz.Attrs{"now": testNow.Add(nanos)}
		expectOutcomes(t, false, req, map[truth][]string{want: {`resource.x within 5m`}})
	}

	set := authz.Rules(authz.Allow("approve").When(cond.MustParse(`subject.auth_time within 5m and env.time.minute < 30`)))
	set.Schema = &authz.Schema{Subject: authz.AttrKinds{"auth_time": authz.KindInteger}, Env: authz.AttrKinds{}}
	if err := set.Validate(); err != nil {
		t.Error(err)
	}
}

func TestAKeyOnAListFails(t *testing.T) {
	for _, hosts := range []any{[]any{authz.Attrs{"id": "ann"}}, []audited{{}}, []string(nil)} {
		for _, lenient := range []bool{false, true} {
			req := withX(hosts)
			req.Subject.ID = "ann"
			expectOutcomes(t, lenient, req, map[truth][]string{
				no:     {`resource.x.5 is defined`, `resource.x.99999999999999999999 is defined`},
				broken: {`subject.id in resource.x.id`, `resource.x.id is defined`, `resource.x.id.deeper is null`, `subject.roles.name == "a"`},
			})
			_, err := outcomeOf(t, `subject.id in resource.x.id`, lenient, req)
			if !errors.Is(err, authz.ErrIncomparable) || !strings.Contains(err.Error(), "asks a list for a key") || strings.Contains(err.Error(), "lenient") {
				t.Errorf("the error is: %v", err)
			}
		}
	}
}

package jsonbody

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/authz"
)

const fullRequest = `{"subject":{"id":7,"type":"user","roles":["clerk",{"role":"lead","tenant":"acme"}],"attrs":{"teams":["a",1.50,null]}},
	"action":"read","resource":{"type":"doc","id":"\u00e9","tenant":12,"attrs":{}},"tenant":"acme","env":{"ok":true},"related":{"folder":{}}}`

func reserveAll(int64) error { return nil }

// compareWithTheLongWay reports whether the shortcut read the text.
func compareWithTheLongWay(t *testing.T, text string) bool {
	t.Helper()
	wantObject, wantErr := Decode(strings.NewReader(text), reserveAll)
	got, object, err := DecodeRequest(strings.NewReader(text), reserveAll)
	if fmt.Sprint(err) != fmt.Sprint(wantErr) {
		t.Fatalf("%s: got the error %v, want %v", text, err, wantErr)
	}
	if got == nil {
		if !reflect.DeepEqual(object, wantObject) {
			t.Fatalf("%s: got %#v, want %#v", text, object, wantObject)
		}
		return false
	}
	var long Reader
	var want authz.Request
	long.Into(&want, wantObject, "the body")
	if long.Err != nil || !reflect.DeepEqual(*got, want) {
		t.Fatalf("%s: got %#v, want %#v (%v)", text, *got, want, long.Err)
	}
	return true
}

func TestUsualRequestsTakeTheShortcut(t *testing.T) {
	for _, text := range []string{fullRequest, `{"action":"read"}`, byteOrderMark + ` {"subject":{"roles":[]}, "action" : "read"} `} {
		if !compareWithTheLongWay(t, text) {
			t.Errorf("%s went the long way", text)
		}
	}
}

func TestTheShortcutKeepsTheLimitOfDepth(t *testing.T) {
	for depth, want := range map[int]bool{MaxDepth: true, MaxDepth + 1: false} {
		lists := strings.Repeat("[", depth-3) + strings.Repeat("]", depth-3)
		if got := compareWithTheLongWay(t, `{"action":"read","subject":{"attrs":{"a":`+lists+`}}}`); got != want {
			t.Errorf("at a depth of %d, the shortcut read the body: %v", depth, got)
		}
	}
}

// The comparisons below cannot guess every text that the engine may come to refuse.
func TestTheEngineHasNoRefusalThatTheShortcutWasNotToldOf(t *testing.T) {
	const known = 13
	files, _ := filepath.Glob("../../../core/authz/request_json*.go")
	found := 0
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		found += strings.Count(string(source), "r.fail(")
	}
	if found != known {
		t.Errorf("authz refuses a request's JSON in %d places, not %d. Make requestReader give up at what is new, "+
			"add an example to oddValues or oddKeys, and then correct this number", found, known)
	}
}

// template has a %s for each value of a usual request, and for a further key in each object.
const template = `{"subject":{"id":%s,"type":%s,"roles":[%s,{"role":%s,"tenant":%s,%s}],"attrs":{%s},%s},
	"action":%s,"resource":{"type":%s,"id":%s,"tenant":%s,"attrs":{%s},%s},"tenant":%s,"env":{%s},"related":{%s},%s}`

// A check that the engine starts to make of one more value must not be left to chance.
func TestTheShortcutAgreesOnEachOddityInEachPlace(t *testing.T) {
	var oddMembers []string
	for _, key := range oddKeys {
		oddMembers = append(oddMembers, `"`+key+`":"a"`, `"`+key+`":null`, `"`+key+`":{}`)
	}
	for _, value := range oddValues {
		oddMembers = append(oddMembers, `"a":`+value, value+`:1`)
	}
	around := strings.Split(template, "%s")
	isMember := func(place int) bool {
		return strings.HasSuffix(around[place], ",") || strings.HasSuffix(around[place], "{")
	}
	with := func(oddPlace int, odd string) string {
		var text strings.Builder
		for place, before := range around[:len(around)-1] {
			switch {
			case place == oddPlace:
				text.WriteString(before + odd)
			case isMember(place):
				text.WriteString(strings.TrimSuffix(before, ","))
			default:
				text.WriteString(before + `"a"`)
			}
		}
		return text.String() + around[len(around)-1]
	}
	if sound := with(-1, ""); !compareWithTheLongWay(t, sound) {
		t.Fatalf("%s went the long way", sound)
	}
	for place := range len(around) - 1 {
		oddities := oddValues
		if isMember(place) {
			oddities = oddMembers
		}
		for _, odd := range oddities {
			compareWithTheLongWay(t, with(place, odd))
		}
	}
}

// bodies makes requests that are sound, apart from a rare odd key, value or byte.
type bodies struct{ *rand.Rand }

var (
	oddValues = []string{
		`null`, `true`, `0`, `-0`, `1.0`, `1e3`, `1E3`, `01`, `""`, `" "`, `" a"`, `"a\u00a0"`, `"a\n"`, `"\ud800"`, `"\ud83d\ude00"`, "\"\xff\"",
		`"<\u2028>"`, `[]`, `[null]`, `[[]]`, `["a",]`, `{}`, `{"a":1,"a":2}`, `{"a":1,"\u0061":2}`, `{"type":"doc","id":"7"}`, `{"scopes":["read"]}`,
		`"a "`, `"a\u0000b"`, `"a\u202eb"`, `"*"`, `"a,b"`, `"a..b"`, `"A"`, `"custom:"`, `-1`, `1e999`, strings.Repeat("9", 40), `"` + strings.Repeat("a", 5000) + `"`,
	}
	oddKeys = []string{
		"subject", "action", "resource", "tenant", "env", "related", "id", "type", "roles", "attrs", "delegation", "role",
		"actor", "usher:delegation", "now", "Action", "ID", `\u0061ction`, `\u0069d`, `\u0074enant`, "",
	}
)

func (b bodies) oneOf(choices ...string) string { return choices[b.IntN(len(choices))] }

// object takes keys and values in turn.
func (b bodies) object(keysAndValues ...string) string {
	var members []string
	for i := 0; i < len(keysAndValues); i += 2 {
		key, value := keysAndValues[i], keysAndValues[i+1]
		if b.IntN(25) == 0 {
			value = b.oneOf(oddValues...)
		}
		if b.IntN(8) != 0 {
			members = append(members, `"`+key+`"`+b.oneOf(":", " :\n")+value)
		}
	}
	if b.IntN(20) == 0 {
		members = append(members, `"`+b.oneOf(oddKeys...)+`":`+b.oneOf(`"a"`, b.oneOf(oddValues...)))
	}
	b.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
	return "{" + strings.Join(members, ",") + "}"
}

func (b bodies) id() string {
	return b.oneOf(`"acme"`, `"é\"界"`, `7`, `-123456789012345678901234567890`)
}

func (b bodies) bag() string { return b.object("owner", b.id(), "amounts", `[1.50,{"a":null}]`) }

func (b bodies) request() string {
	roles := make([]string, b.IntN(3))
	for i := range roles {
		roles[i] = b.oneOf(`"clerk"`, b.object("role", `"lead"`, "tenant", b.id()))
		if b.IntN(15) == 0 {
			roles[i] = b.oneOf(oddValues...)
		}
	}
	text := b.object(
		"subject", b.object("id", b.id(), "type", `"user"`, "roles", "["+strings.Join(roles, ",")+"]", "attrs", b.bag()),
		"resource", b.object("type", `"doc"`, "id", b.id(), "tenant", b.id(), "attrs", b.bag()),
		"action", `"read"`, "tenant", b.id(), "env", b.bag(), "related", b.bag(),
	)
	at := b.IntN(len(text))
	switch b.IntN(20) {
	case 0:
		return text[:at]
	case 1:
		return text[:at] + b.oneOf("", ",", ":", `"`, "}", "]", `\`) + text[at+1:]
	case 2:
		return text + b.oneOf(" ", "{}", "}", "x")
	default:
		return text
	}
}

func TestTheShortcutReadsWhatTheLongWayReads(t *testing.T) {
	const count = 5000
	taken := 0
	for seed := range uint64(count) {
		if compareWithTheLongWay(t, bodies{rand.New(rand.NewPCG(seed, 0))}.request()) {
			taken++
		}
	}
	if taken < count/10 || taken > count*9/10 {
		t.Errorf("the shortcut read %d bodies of %d, so one of the two ways was hardly tested", taken, count)
	}
}

func FuzzTheShortcutReadsWhatTheLongWayReads(f *testing.F) {
	f.Add(fullRequest)
	for _, value := range oddValues {
		if json.Valid([]byte(value)) {
			f.Add(`{"action":"read","subject":{"roles":[{"role":"lead","tenant":` + value + `}]}}`)
		}
	}
	f.Fuzz(func(t *testing.T, text string) { compareWithTheLongWay(t, text) })
}

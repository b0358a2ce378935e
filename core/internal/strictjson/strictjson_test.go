package strictjson_test

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strings"
	"testing"

	"github.com/usher-authz/usher/core/internal/strictjson"
)

var refusals = map[string]string{
	``:                          "ends too soon",
	`{"a":[1,`:                  "ends too soon",
	`{"a":1,"a`:                 "ends too soon",
	`{"a":"\`:                   "ends too soon",
	`{} {"a":1,"a":2}`:          "more after",
	`1 2`:                       "more after",
	`{"a":1,}`:                  "invalid character '}' looking for beginning of object key string",
	`{"a":1 "a":2}`:             `invalid character '"'`,
	`["\u12G4"]`:                "invalid character 'G'",
	`{"a":1,"\u0061":2}`:        `key "a" is repeated`,
	`{"a":1,"a":2,}`:            `key "a" is repeated`,
	`["\ud800"]`:                "half of a surrogate pair",
	`{"\udc00":1}`:              "half of a surrogate pair",
	"\"\xff\"":                  "not valid UTF-8",
	strings.Repeat("[", 65):     "nests more than 64 deep",
	strings.Repeat("[", 20_000): "nests more than 64 deep",
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		if tree, err := strictjson.Decode([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v and %v, want %s", text, tree, err, want)
		}
	}
}

func FuzzDecodeAgreesWithTheStandardLibrary(f *testing.F) {
	f.Add(` { "a\"]" : [ 1,{"x":"}\\"} ] ,"\u0062":-1e3,"c":"\ud83d\ude00\/", "d":{},"e":null,"f":[true,false,[]]}`)
	f.Add(`12345678901234567890123`)
	f.Add(strings.Repeat("[", 64) + strings.Repeat("]", 64))
	for text := range refusals {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		data := []byte(text)
		got, err := strictjson.Decode(data)
		if !json.Valid(data) {
			if err == nil {
				t.Fatalf("invalid JSON gave %v", got)
			}
			return
		}
		if err != nil {
			for _, reason := range []string{"repeated", "surrogate", "UTF-8", "nests"} {
				if strings.Contains(err.Error(), reason) {
					return
				}
			}
			t.Fatal(err)
		}
		var want any
		decoder := json.NewDecoder(bytes.NewReader(data))
		decoder.UseNumber()
		if err := decoder.Decode(&want); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %#v, want %#v (%v)", got, want, err)
		}
	})
}

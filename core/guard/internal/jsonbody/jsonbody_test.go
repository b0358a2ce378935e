package jsonbody

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"testing"
	"time"
)

type base struct {
	Note  string
	Title int `json:"title"` // hidden by that of body
}

type address struct {
	Zip string `json:"zip"`
}

type body struct {
	base
	Title  *string            `json:"title,omitempty"`
	Home   *address           `json:"home"`
	Past   []address          `json:"past"`
	Named  map[string]address `json:"named"`
	Due    time.Time          `json:"due"`
	Raw    json.RawMessage    `json:"raw"`
	Free   any                `json:"free"`
	Small  uint8              `json:"small"`
	Secret string             `json:"-"`
}

var cases = map[string]string{
	`{"title":"a","Note":"b","home":{"zip":"1"},"past":[{"zip":"2"}],"named":{"a":{},"A":{}}}`: "",
	`{"due":"2030-01-01T00:00:00Z","raw":{"Any":1},"free":{"Any":[1]},"home":null}`:            "",

	`{"note":"b"}`:                   `key "note" is not known`,
	`{"base":{}}`:                    `key "base" is not known`,
	`{"Secret":"a"}`:                 `key "Secret" is not known`,
	`{"-":"a"}`:                      `key "-" is not known`,
	`{"home":{"ZIP":"1"}}`:           `key "ZIP" is not known`,
	`{"past":[{},{"Zip":"1"}]}`:      `key "Zip" is not known`,
	`{"named":{"a":{"Zip":"1"}}}`:    `key "Zip" is not known`,
	`{"ſmall":1}`:                    `key "ſmall" is not known`, // encoding/json takes it for "small"
	`{"raw":{"a":1,"a":2}}`:          `key "a" is repeated`,
	`{"small":256}`:                  `the value of "small" is of the wrong type, or out of range`,
	`{"home":[{"x":1}]}`:             `the value of "home" is of the wrong type, or out of range`,
	`{"due":"soon"}`:                 `a value is not valid`,
	`{"title":"\ud800"}`:             `the JSON has a \u escape that is half of a surrogate pair`,
	strings.Repeat(`{"free":`, 1000): `the JSON nests more than 64 deep`,
}

func TestDecode(t *testing.T) {
	for sent, want := range cases {
		got := ""
		if _, err := Decode([]byte(sent), new(body)); err != nil {
			got = err.Error()
		}
		if got != want {
			t.Errorf("%.80s: got %q, want %q", sent, got, want)
		}
	}
}

func TestNumbersStayExact(t *testing.T) {
	var got body
	if _, err := Decode([]byte(`{"free":9007199254740993}`), &got); err != nil || fmt.Sprint(got.Free) != "9007199254740993" {
		t.Errorf("got %v, %v", got.Free, err)
	}
}

// FuzzABinderSeesTheSame holds what Decode accepts to what a handler's own binder would read.
func FuzzABinderSeesTheSame(f *testing.F) {
	for sent := range cases {
		f.Add([]byte(sent))
	}
	f.Fuzz(func(t *testing.T, sent []byte) {
		var checked, bound body
		tree, err := Decode(sent, &checked)
		if err != nil {
			return
		}
		decoder := json.NewDecoder(strings.NewReader(string(sent)))
		decoder.UseNumber()
		if err := decoder.Decode(&bound); err != nil || !reflect.DeepEqual(checked, bound) {
			t.Fatalf("checked %+v, and a binder read %+v: %v", checked, bound, err)
		}
		if checked.Title != nil && tree["title"] != *checked.Title {
			t.Fatalf("the tree has the title %v, and the struct %q", tree["title"], *checked.Title)
		}
	})
}

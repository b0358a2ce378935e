package importer

import (
	"bytes"
	"encoding/json"
	"errors"
	"iter"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/usher-authz/usher/core/authz"
)

// jsonFile is valid JSON that is read strictly, with a position for each value.
type jsonFile struct {
	*report
	File
	// data is a copy of Text, for the libraries that need bytes.
	data []byte
	// last and lastPos remember one offset, since most look-ups are near the one before.
	last    int
	lastPos authz.Position
}

// value is a JSON value, which is taken apart only when it is read. Its methods
// report a value of the wrong kind and return a zero result. The zero value
// stands for a key that is absent, and reads as zero with no report.
type value struct {
	file   *jsonFile
	raw    string
	offset int
}

// parseJSON returns the top value, or the zero value if the file is not JSON.
func parseJSON(r *report, file File) value {
	f := &jsonFile{report: r, File: file, data: []byte(file.Text), lastPos: authz.Position{File: file.Name, Line: 1, Column: 1}}
	if syntax, ok := errors.AsType[*json.SyntaxError](json.Unmarshal(f.data, &struct{}{})); ok {
		offset, message := max(int(syntax.Offset)-1, 0), "this is not JSON: "+syntax.Error()
		if c, _ := utf8.DecodeRuneInString(file.Text[offset:]); strings.ContainsRune(smartQuotes, c) {
			message = "this is not JSON: " + string(c) + ` is a smart quote; write "`
		} else if strings.HasSuffix(message, "exceeded max depth") {
			message = "lists and objects nest deeper than the limit of 10000"
		}
		r.errorf(f.position(offset), "%s", message)
		return value{}
	}
	raw := strings.TrimLeft(file.Text, " \t\n")
	return value{f, strings.TrimSpace(raw), len(file.Text) - len(raw)}
}

func (f *jsonFile) position(offset int) authz.Position {
	between, sign := f.Text[min(f.last, offset):max(f.last, offset)], 1
	if offset < f.last {
		sign = -1
	}
	if lines := strings.Count(between, "\n"); lines > 0 {
		f.lastPos.Line += sign * lines
		f.lastPos.Column = 1 + utf8.RuneCountInString(f.Text[strings.LastIndexByte(f.Text[:offset], '\n')+1:offset])
	} else {
		f.lastPos.Column += sign * utf8.RuneCountInString(between)
	}
	f.last = offset
	return f.lastPos
}

func (v value) pos() authz.Position {
	if v.file == nil {
		return authz.Position{}
	}
	return v.file.position(v.offset)
}

func (v value) errorf(format string, args ...any) {
	if v.file != nil {
		v.file.errorf(v.pos(), format, args...)
	}
}

func (v value) warn(message string) {
	if v.file != nil {
		v.file.warn(v.pos(), message)
	}
}

func (v value) given() bool    { return v.raw != "" && v.raw != "null" }
func (v value) isText() bool   { return strings.HasPrefix(v.raw, `"`) }
func (v value) isList() bool   { return strings.HasPrefix(v.raw, "[") }
func (v value) isObject() bool { return strings.HasPrefix(v.raw, "{") }
func (v value) isNumber() bool { return strings.IndexAny(v.raw, "-0123456789") == 0 }

// asWritten lets through the faults that are reported with their place when they are read.
var asWritten = []jsontext.Options{jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true)}

// children yields the values of an object with their keys, or those of a list.
func (v value) children() iter.Seq2[string, value] {
	return func(yield func(string, value) bool) {
		// The decoder reads a bytes.Buffer in place, so no value is copied.
		decoder := jsontext.NewDecoder(bytes.NewBuffer(v.file.data[v.offset:][:len(v.raw)]), asWritten...)
		if _, err := decoder.ReadToken(); err != nil {
			v.errorf("%v", err)
			return
		}
		for decoder.PeekKind() != ']' && decoder.PeekKind() != '}' && !v.file.full() {
			key, child, err := v.nextChild(decoder)
			if err != nil {
				v.errorf("%v", err)
				return
			}
			if !yield(key, child) {
				return
			}
		}
	}
}

func (v value) nextChild(decoder *jsontext.Decoder) (key string, child value, err error) {
	if v.isObject() {
		name, err := decoder.ReadToken()
		if err != nil {
			return "", value{}, err
		}
		key = name.String()
	}
	raw, err := decoder.ReadValue()
	if err != nil {
		return "", value{}, err
	}
	end := int(decoder.InputOffset())
	start := end - len(raw)
	return key, value{v.file, v.raw[start:end], v.offset + start}, nil
}

// items yields the values of a list, or a single value as a list of one.
func (v value) items() iter.Seq[value] {
	return func(yield func(value) bool) {
		if !v.isList() {
			if v.given() {
				yield(v)
			}
			return
		}
		for _, item := range v.children() {
			if !yield(item) {
				return
			}
		}
	}
}

// object is a JSON object. Its keys are nil if the value was something else.
type object struct {
	value
	keys map[string]value
}

// object reads an object that may have only the known keys, each once.
func (v value) object(what string, known ...string) object {
	if !v.isObject() {
		v.errorf("%s must be an object", what)
		return object{value: v}
	}
	o := object{v, map[string]value{}}
	for key, child := range v.children() {
		switch _, repeated := o.keys[key]; {
		case repeated:
			child.errorf("key %q is repeated", key)
		case !slices.Contains(known, key):
			child.errorf("unknown key %.100q in %s; its keys are %s", key, what, strings.Join(known, ", "))
		default:
			o.keys[key] = child
		}
	}
	return o
}

// get returns an optional value. Null counts as absent.
func (o object) get(key string) value {
	if v := o.keys[key]; v.given() {
		return v
	}
	return value{}
}

func (o object) need(key string) value {
	v := o.get(key)
	if !v.given() && o.keys != nil {
		o.errorf("%q is missing here", key)
	}
	return v
}

func (v value) text() string {
	var text string
	if !v.isText() || json.Unmarshal([]byte(v.raw), &text) != nil {
		v.errorf("expected a string, not %.40s", v.raw)
	} else if strings.Count(text, "\ufffd") > strings.Count(v.raw, "\ufffd") {
		v.errorf("this string holds a damaged character")
	}
	return text
}

// name reads a string that is matched exactly. It is "" if that is faulty.
func (v value) name() string {
	if text := v.text(); v.isText() && v.file.checkName(v.pos(), text) {
		return text
	}
	return ""
}

// plain is name for a role or a tenant.
func (v value) plain(what string) string {
	if text := v.text(); v.isText() && v.file.checkPlain(v.pos(), what, text) {
		return text
	}
	return ""
}

func (v value) integer() int {
	number, err := strconv.ParseFloat(v.raw, 64)
	if err != nil || number != math.Trunc(number) || math.Abs(number) > 1<<53 {
		v.errorf("expected a whole number, not %.40s", v.raw)
		return 0
	}
	return int(number)
}

// keyword returns the one of the words that v is, in any case, or "".
func (v value) keyword(what string, words ...string) string {
	text := v.text()
	word := strings.ToLower(text)
	if !slices.Contains(words, word) {
		if v.isText() {
			v.errorf("unknown %s %.60q; expected one of %s", what, text, strings.Join(words, ", "))
		}
		return ""
	}
	if word != text {
		v.warn(plainMeaning)
	}
	return word
}

const plainMeaning = "the source system does not know this spelling of a keyword; here it has its plain meaning"

func (v value) effect() authz.Effect {
	word := v.keyword("effect", "allow", "deny", "permit")
	if word == "permit" {
		v.warn(plainMeaning)
		return authz.EffectAllow
	}
	return authz.Effect(word)
}

// Package jsonbody reads a request body as JSON that two readers cannot
// understand differently, and takes typed values out of it.
package jsonbody

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"sync"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/server/internal/api"
)

// MaxDepth is how deep objects and lists may nest, the body itself included.
const MaxDepth = 32

// largestPooled keeps one large body from pinning its buffers in the pool.
const largestPooled = 64 << 10

// byteOrderMark is what some Windows clients send first.
const byteOrderMark = "\uFEFF"

// Invalid starts the message for a body that is not one JSON object.
const Invalid = "Invalid JSON body"

// ErrNotObject is the error for valid JSON of another kind.
var ErrNotObject = api.BadRequest("%s: it must be one JSON object", Invalid)

var (
	errNotOneValue = api.BadRequest("%s: it must be one JSON object", Invalid)
	errTooDeep     = api.BadRequest("The JSON nests more than %d deep", MaxDepth)
)

type reader struct {
	text bytes.Buffer
	// unread is the decoder's own view of text, so that text can be decoded twice.
	unread  bytes.Buffer
	decoder jsontext.Decoder
}

var readers = sync.Pool{New: func() any { return new(reader) }}

// Decode reads one JSON object from body. Keys are case-sensitive, and numbers
// stay exact as [json.Number]. A repeated key, invalid UTF-8 and nesting past
// [MaxDepth] are an [*api.Error].
//
// Before it builds anything, it gives reserve the bytes of memory that the object
// may need. An error from body or from reserve is returned as it is.
func Decode(body io.Reader, reserve func(bytes int64) error) (map[string]any, error) {
	r, _ := readers.Get().(*reader)
	defer r.release()
	if err := r.load(body, reserve); err != nil {
		return nil, err
	}
	return r.wholeObject()
}

// DecodeRequest is [Decode] for a body that should be an [authz.Request]. A valid one
// in the usual form is read straight into a request, and there is no object. Any other
// body gives what Decode gives, and no request.
func DecodeRequest(body io.Reader, reserve func(bytes int64) error) (*authz.Request, map[string]any, error) {
	r, _ := readers.Get().(*reader)
	defer r.release()
	if err := r.load(body, reserve); err != nil {
		return nil, nil, err
	}
	if req, ok := r.usualRequest(); ok {
		return req, nil, nil
	}
	object, err := r.wholeObject()
	return nil, object, err
}

// load reads all of body, and reserves the memory for decoding it.
func (r *reader) load(body io.Reader, reserve func(bytes int64) error) error {
	r.text.Reset()
	if _, err := r.text.ReadFrom(body); err != nil {
		return err
	}
	if bytes.HasPrefix(r.text.Bytes(), []byte(byteOrderMark)) {
		r.text.Next(len(byteOrderMark))
	}
	if !utf8.Valid(r.text.Bytes()) {
		return api.BadRequest("%s: it is not UTF-8", Invalid)
	}
	return reserve(weigh(r.text.Bytes()))
}

// rewind puts the decoder at the start of the text.
func (r *reader) rewind() {
	r.unread = *bytes.NewBuffer(r.text.Bytes())
	r.decoder.Reset(&r.unread)
}

func (r *reader) isAtEnd() bool {
	_, err := r.decoder.ReadToken()
	return errors.Is(err, io.EOF)
}

func (r *reader) wholeObject() (map[string]any, error) {
	r.rewind()
	value, err := r.value()
	if err != nil {
		return nil, describe(err)
	}
	if !r.isAtEnd() {
		return nil, errNotOneValue
	}
	object, ok := value.(map[string]any)
	if !ok {
		return nil, ErrNotObject
	}
	return object, nil
}

// describe puts an error of the decoder in words for the client.
func describe(err error) error {
	syntax, isSyntax := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case errors.Is(err, errTooDeep):
		return err
	case isSyntax && errors.Is(err, jsontext.ErrDuplicateName):
		return api.BadRequest("The JSON repeats the key %.100q", syntax.JSONPointer.LastToken())
	case isSyntax:
		return api.BadRequest("%s: at byte %d: %.200s", Invalid, syntax.ByteOffset+1, syntax.Err)
	default:
		return errNotOneValue
	}
}

func (r *reader) release() {
	if r.text.Cap() <= largestPooled {
		readers.Put(r)
	}
}

func (r *reader) value() (any, error) {
	token, err := r.decoder.ReadToken()
	if err != nil {
		return nil, err
	}
	if r.decoder.StackDepth() > MaxDepth {
		return nil, errTooDeep
	}
	switch token.Kind() {
	case '{':
		return r.object()
	case '[':
		return r.list()
	case '"':
		return token.String(), nil
	case '0':
		return json.Number(token.String()), nil
	case 't', 'f':
		return token.Bool(), nil
	default:
		return nil, nil
	}
}

func (r *reader) object() (map[string]any, error) {
	members := map[string]any{}
	for {
		token, err := r.decoder.ReadToken()
		if err != nil || token.Kind() == '}' {
			return members, err
		}
		key := token.String() // before the next read, which spoils the token
		if members[key], err = r.value(); err != nil {
			return nil, err
		}
	}
}

func (r *reader) list() ([]any, error) {
	elements := []any{}
	for r.decoder.PeekKind() != ']' {
		element, err := r.value()
		if err != nil {
			return nil, err
		}
		elements = append(elements, element)
	}
	_, err := r.decoder.ReadToken()
	return elements, err
}

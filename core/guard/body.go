package guard

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"mime"
	"reflect"
	"strings"

	"github.com/usher-authz/usher/core/guard/internal/jsonbody"
)

const defaultMaxBodyBytes = 1 << 20

var errNoBody = errors.New("guard: Body is for the Parent of a Create or an Update that takes a body")

// Body reads a string or a number from the body, for [Parent]. A key such as "issue.id"
// is a path. It gives "" for a null, and for a key that was not sent. On gRPC it reads a
// field of the message.
//
// It cannot give a route's id or tenant, which are needed before the body is read.
func Body(key string) Extractor {
	need(key != "", "Body needs a key")
	return func(_ context.Context, call Call) (string, error) {
		switch call.source().(type) {
		case nil:
			return "", errCallOver
		case BodySource:
			return call.pass.bodyText(key)
		default:
			return param{name: key, unsetIsEmpty: true}.read(call)
		}
	}
}

func (p *Pass) bodyText(path string) (string, error) {
	if p.extras == nil || p.extras.body == nil {
		return "", errNoBody
	}
	var found any = p.extras.body
	for key := range strings.SplitSeq(path, ".") {
		object, _ := found.(map[string]any)
		found = object[key]
	}
	switch text := found.(type) {
	case nil:
		return "", nil
	case string:
		return text, nil
	case json.Number:
		return text.String(), nil
	default:
		return "", badBody("the value of %q is neither a string nor a number", path)
	}
}

// readBody returns the request's body or message as a T. It tells draft what that writes.
func readBody[T any](p *Pass, draft *Draft) (body T, err error) {
	if reflect.TypeFor[T]() == reflect.TypeFor[struct{}]() {
		draft.Writes(body)
		return body, nil
	}
	source, hasBody := p.source.(BodySource)
	if !hasBody {
		return readMessage[T](p)
	}
	data, err := p.readJSON(source)
	if err != nil {
		return body, err
	}
	tree, err := jsonbody.Decode(data, &body)
	if err != nil {
		return body, badBody("%v", err)
	}
	p.ensureExtras().body = tree
	draft.Writes(data)
	return body, nil
}

func readMessage[T any](p *Pass) (message T, err error) {
	if err := p.askForMessage(); err != nil {
		return message, err
	}
	native := Call{p}.Native()
	message, ok := native.(T)
	if !ok {
		return message, fmt.Errorf("guard: the request is a %T, and the route's function takes a %v", native, reflect.TypeFor[T]())
	}
	return message, nil
}

// readJSON returns the bytes of a body that every binder would take for plain JSON.
func (p *Pass) readJSON(source BodySource) ([]byte, error) {
	contentType, err := Call{p}.Header("Content-Type")
	if err != nil || !isJSON(contentType) {
		return nil, badBody("its Content-Type must be application/json")
	}
	encoding, err := Call{p}.Header("Content-Encoding")
	if err != nil || (encoding != "" && !strings.EqualFold(encoding, "identity")) {
		return nil, badBody("it must have no Content-Encoding")
	}
	limit := p.gate.config.MaxBodyBytes
	data, err := source.Body(limit + 1)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", badBody("it could not be read"), err)
	}
	if len(data) > limit {
		return nil, badBody("it is longer than %d bytes", limit)
	}
	return data, nil
}

func isJSON(contentType string) bool {
	mediaType, params, err := mime.ParseMediaType(contentType)
	if err != nil {
		return false
	}
	subtype, isApplication := strings.CutPrefix(mediaType, "application/")
	isUTF8 := params["charset"] == "" || strings.EqualFold(params["charset"], "utf-8")
	return isApplication && isUTF8 && (subtype == "json" || strings.HasSuffix(subtype, "+json"))
}

// badBody returns a bad request whose text the client is told.
func badBody(format string, args ...any) error {
	detail := "the body is refused: " + fmt.Sprintf(format, args...)
	return &writeError{error: fmt.Errorf("%w: %s", ErrBadRequest, detail), detail: detail}
}

package native

import (
	"github.com/usher-authz/usher/server/internal/api"
	"github.com/usher-authz/usher/server/internal/jsonbody"
)

// The limits of pick and of update. Each value is decided by itself, and its path
// repeats all the keys above it.
const (
	maxFieldValues = 10_000
	maxPathBytes   = 1 << 20
)

// fieldsReply has an answer for each of fields, pick and update that was sent.
type fieldsReply struct {
	Decision  decision       `json:"decision"`
	Permitted []string       `json:"permitted,omitzero"`
	Picked    map[string]any `json:"picked,omitzero"`
	Forbidden []string       `json:"forbidden,omitzero"`
}

type fieldsQuestion struct {
	paths        []string
	pick, update map[string]any
}

func fields(c *api.Call, maxPaths int) (any, error) {
	asked, err := readFieldsQuestion(c, maxPaths)
	if err != nil {
		return nil, err
	}
	req, err := ReadRequest(c, "fields", "pick", "update")
	if err != nil {
		return nil, err
	}
	permitted := c.Engine.Fields(c.Context, req)
	reply := fieldsReply{Decision: decisionOf(permitted.Decision())}
	if asked.paths != nil {
		reply.Permitted = []string{}
	}
	for _, path := range asked.paths {
		if permitted.Allows(path) {
			reply.Permitted = append(reply.Permitted, path)
		}
	}
	if asked.pick != nil {
		if reply.Picked, err = permitted.Pick(asked.pick); err != nil {
			return nil, err
		}
	}
	if asked.update != nil {
		forbidden, err := permitted.Forbidden(asked.update)
		if err != nil {
			return nil, err
		}
		reply.Forbidden = append([]string{}, forbidden...)
	}
	return reply, nil
}

func readFieldsQuestion(c *api.Call, maxPaths int) (fieldsQuestion, error) {
	var r jsonbody.Reader
	asked := fieldsQuestion{
		paths:  readNames(&r, c.Body["fields"], "fields", maxPaths),
		pick:   r.Object(c.Body["pick"], "pick"),
		update: r.Object(c.Body["update"], "update"),
	}
	if asked.paths == nil && asked.pick == nil && asked.update == nil {
		r.Fail("give fields, pick or update")
	}
	var size documentSize
	size.add(asked.pick, 0)
	size.add(asked.update, 0)
	if size.values > maxFieldValues || size.pathBytes > maxPathBytes {
		r.Fail("pick and update may have %d values together, whose paths come to %d MiB", maxFieldValues, maxPathBytes>>20)
	}
	if r.Err != nil {
		return asked, r.Err
	}
	return asked, c.ReserveText(size.pathBytes)
}

type documentSize struct{ values, pathBytes int }

// add counts the values in a document that lies at a path of this length.
func (s *documentSize) add(value any, pathLength int) {
	count := func(member any, length int) {
		s.values++
		s.pathBytes = min(s.pathBytes+length, maxPathBytes+1)
		s.add(member, length)
	}
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			count(member, pathLength+len(key)+1)
		}
	case []any:
		for _, element := range value {
			count(element, pathLength)
		}
	}
}

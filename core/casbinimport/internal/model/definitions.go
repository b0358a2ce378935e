package model

import (
	"regexp"
	"strings"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/casbinimport/internal/report"
)

const (
	// maxLineBytes is the length at which Casbin breaks a line of a model in two.
	maxLineBytes       = 4096
	maxDefinitionBytes = 16 << 10
)

// definition is one "key = value" of a model.
type definition struct {
	text string
	pos  authz.Position
}

var sectionKeys = map[string]string{
	"request_definition": "r", "policy_definition": "p", "role_definition": "g", "policy_effect": "e", "matchers": "m",
}

var graphKey = regexp.MustCompile(`^g[0-9]+$`)

// definitionReader gathers the lines of a model into definitions.
type definitionReader struct {
	report  *report.Report
	done    map[string]definition
	section string
	open    definition
}

// readDefinitions follows Casbin: # and ; start a comment, and a backslash
// continues a line up to a blank line, a comment line or a section.
func readDefinitions(r *report.Report, file, text string) map[string]definition {
	d := definitionReader{report: r, done: map[string]definition{}}
	pos := authz.Position{File: file, Column: 1}
	for whole := range strings.Lines(text) {
		pos.Line++
		switch line := strings.TrimSpace(whole); {
		case r.Full():
			return nil
		case len(whole) > maxLineBytes:
			r.Errorf(pos, `the line is longer than the limit of %d bytes, at which Casbin breaks it; continue it with \`, maxLineBytes)
			return nil
		case line == "" || line[0] == '#' || line[0] == ';':
			d.finish()
		case line[0] == '[' && strings.HasSuffix(line, "]"):
			d.finish()
			d.section = line[1 : len(line)-1]
		default:
			d.add(pos, line)
		}
		if len(d.open.text) > maxDefinitionBytes {
			r.Errorf(d.open.pos, "this definition is longer than the limit of %d bytes", maxDefinitionBytes)
			return nil
		}
	}
	d.finish()
	return d.done
}

func (d *definitionReader) add(pos authz.Position, line string) {
	line, isContinued := strings.CutSuffix(line, `\`)
	line = strings.TrimSpace(line) + " "
	if comment := strings.IndexAny(line, "#;"); comment >= 0 {
		line = line[:comment]
	}
	if d.open.text == "" {
		d.open.pos = pos
	}
	d.open.text += line
	if !isContinued {
		d.finish()
	}
}

func (d *definitionReader) finish() {
	open := d.open
	d.open = definition{}
	key, text, hasValue := strings.Cut(open.text, "=")
	key = strings.TrimSpace(key)
	_, isRepeated := d.done[key]
	wanted := sectionKeys[strings.ToLower(d.section)]
	isFurtherGraph := wanted == "g" && graphKey.MatchString(key)
	switch {
	case strings.TrimSpace(open.text) == "":
	case !hasValue || wanted == "":
		d.report.Errorf(open.pos, "expected a definition such as r = sub, obj, act, under one of Casbin's five sections")
	case d.section+key != strings.ToLower(d.section+key):
		d.report.Errorf(open.pos, "Casbin does not see %.20s under [%s]; write both in lower case", key, d.section)
	case isRepeated:
		d.report.Errorf(open.pos, "%s is defined twice", key)
	case key != wanted && !isFurtherGraph:
		d.report.Errorf(open.pos, "only one definition, %s, can be imported from [%s]", wanted, d.section)
	default:
		d.done[key] = definition{strings.TrimSpace(text), open.pos}
	}
}

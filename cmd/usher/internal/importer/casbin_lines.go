package importer

import (
	"bufio"
	"encoding/csv"
	"errors"
	"iter"
	"slices"
	"strconv"
	"strings"

	"github.com/usher-authz/usher/core/authz"
)

// grant is a p line. The parts that the model does not compare are empty.
type grant struct {
	parts    [partCount]string
	effect   authz.Effect
	priority int
	line     int
}

// link is a g line.
type link struct {
	member, role, domain string
	line                 int
}

// casbinPolicy is a policy file, read by its model.
type casbinPolicy struct {
	*report
	casbinModel
	file   string
	grants []grant
	links  []link
	// seen holds the lines so far, as Casbin tells them apart.
	seen map[string]bool
}

func (c *casbinPolicy) at(line int) authz.Position {
	return authz.Position{File: c.file, Line: line, Column: 1}
}

// record is a p line or a g line, with as many fields as the model gives it.
type record struct {
	line   int
	kind   string
	fields []string
}

func (c *casbinPolicy) read(text string) {
	for r := range c.records(text) {
		switch {
		case !c.firstTime(r):
		case r.kind == "p":
			c.readGrant(r)
		default:
			c.readLink(r)
		}
	}
}

// records takes each line as a CSV record of its own, as Casbin's file adapter does.
// It reports the lines that it cannot yield.
func (c *casbinPolicy) records(text string) iter.Seq[record] {
	return func(yield func(record) bool) {
		buffer := bufio.NewReader(nil)
		number := 0
		for line := range strings.Lines(text) {
			number++
			r, ok := c.record(number, c.cells(number, strings.TrimSpace(line), buffer))
			if (ok && !yield(r)) || c.full() {
				return
			}
		}
	}
}

// cells returns nil for a line that is blank, a comment or faulty.
func (c *casbinPolicy) cells(number int, line string, buffer *bufio.Reader) []string {
	if line == "" || line[0] == '#' {
		return nil
	}
	if len(line) > bufio.MaxScanTokenSize {
		c.errorf(c.at(number), "the line is longer than Casbin's limit of %d bytes", bufio.MaxScanTokenSize)
		return nil
	}
	buffer.Reset(strings.NewReader(line))
	reader := csv.NewReader(buffer)
	reader.TrimLeadingSpace = true
	cells, err := reader.Read()
	if syntax, ok := errors.AsType[*csv.ParseError](err); ok {
		c.errorf(c.at(number), "this is not CSV: %v", syntax.Err)
		return nil
	}
	return cells
}

func (c *casbinPolicy) record(line int, cells []string) (record, bool) {
	// Spreadsheets and database dumps pad short rows with empty cells.
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	if len(cells) == 0 || strings.HasPrefix(cells[0], "#") {
		return record{}, false
	}
	kind, fields := strings.ToLower(cells[0]), cells[1:]
	want := map[string]int{"p": len(c.fields), "g": c.linkFields}[kind]
	switch {
	case want == 0 && strings.ContainsAny(kind, ";\t|"):
		c.errorf(c.at(line), "the fields must be separated by commas")
	case want == 0:
		c.errorf(c.at(line), "the model defines no lines of the type %.60q; remove a title or a header row", cells[0])
	case len(fields) != want:
		c.errorf(c.at(line), "a %s line has %d fields in this model, and this one has %d", kind, want, len(fields))
	default:
		return record{line: line, kind: kind, fields: fields}, true
	}
	return record{}, false
}

// firstTime is false for a line that Casbin skips as a repeat. It joins the
// fields with commas, so a quoted comma can make two different lines one.
func (c *casbinPolicy) firstTime(r record) bool {
	line, fields := r.line, r.fields
	key := r.kind + "," + strings.Join(fields, ",")
	if c.seen[key] {
		c.warn(c.at(line), "Casbin takes this line for a repeat of an earlier one, so it is left out")
		return false
	}
	c.seen[key] = true
	if strings.Contains(fields[len(fields)-1], " #") {
		c.warn(c.at(line), "Casbin has no comments at the end of a line: the # and what follows it are part of the name, here too")
	}
	return true
}

func (c *casbinPolicy) readGrant(r record) {
	g := c.grant(r)
	if !c.decides(g) {
		c.warn(c.at(r.line), "under the model's policy effect this line decides nothing, so it is left out")
		return
	}
	c.grants = append(c.grants, g)
}

func (c *casbinPolicy) decides(g grant) bool {
	switch c.effect {
	case effectAnyAllow:
		return g.effect != authz.EffectDeny
	case effectNoDeny:
		return g.effect != authz.EffectAllow
	default:
		return true
	}
}

func (c *casbinPolicy) grant(r record) grant {
	line, fields := r.line, r.fields
	g := grant{effect: authz.EffectAllow, line: line}
	for p := range partCount {
		field, compared := c.compared[p]
		if !compared {
			continue
		}
		g.parts[p] = fields[field]
		if p == partDomain {
			c.checkPlain(c.at(line), "domain", fields[field])
		} else {
			c.checkName(c.at(line), fields[field])
		}
	}
	if field := slices.Index(c.fields, "eft"); field >= 0 {
		g.effect = authz.Effect(fields[field])
		if g.effect != authz.EffectAllow && g.effect != authz.EffectDeny {
			c.errorf(c.at(line), "Casbin ignores a line whose effect is %.60q; write allow or deny in lower case, or remove the line", g.effect)
		}
	}
	if field := slices.Index(c.fields, "priority"); field >= 0 && c.effect == effectPriority {
		var err error
		if g.priority, err = strconv.Atoi(fields[field]); err != nil {
			c.errorf(c.at(line), "the priority %.60q is not a whole number, so Casbin gives the line no definite place", fields[field])
		}
	}
	return g
}

func (c *casbinPolicy) readLink(r record) {
	line, fields := r.line, r.fields
	if !c.usesRoles {
		c.warn(c.at(line), "the matcher never calls g, so g lines decide nothing and are left out")
		return
	}
	l := link{member: fields[0], role: fields[1], line: line}
	c.checkName(c.at(line), l.member)
	c.checkPlain(c.at(line), "role", l.role)
	if len(fields) > 2 {
		l.domain = fields[2]
		c.checkPlain(c.at(line), "domain", l.domain)
	}
	c.links = append(c.links, l)
}

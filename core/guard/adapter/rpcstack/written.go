package rpcstack

import "strings"

// Written is an adapter's function of that name. It returns the fields of resource that
// mask names or, with no mask, those that are set.
func (p *Protobuf[M, V, T, F]) Written(resource M, mask []string) map[string]any {
	if len(mask) == 0 {
		return p.setFields(resource)
	}
	written := map[string]any{}
	for _, path := range mask {
		p.addPath(written, resource.Descriptor(), path)
	}
	return written
}

func (p *Protobuf[M, V, T, F]) setFields(message M) map[string]any {
	fields := map[string]any{}
	message.Range(func(field F, _ V) bool {
		fields[p.Name(field)] = p.overwritten(field)
		return true
	})
	return fields
}

// overwritten stands for the value of a field that is written whole. A null counts as
// writing all that may lie below it, and nothing lies below a plain value.
func (*Protobuf[M, V, T, F]) overwritten(field F) any {
	if !isNil(field) && isNil(field.Message()) && !field.IsList() {
		return true
	}
	return nil
}

// addPath adds a path of a mask to fields. Where it goes on into a list or a map, or by a
// name that the message lacks, all that lies below its start counts as written.
func (p *Protobuf[M, V, T, F]) addPath(fields map[string]any, message T, path string) {
	name, rest, _ := strings.Cut(path, ".")
	if name == "*" {
		for i := range p.NumFields(message) {
			field := p.FieldAt(message, i)
			fields[p.Name(field)] = p.overwritten(field)
		}
		return
	}
	field := p.fieldNamed(message, name)
	if !isNil(field) {
		name = p.Name(field)
	}
	if !p.leadsInto(field, rest) {
		fields[name] = p.overwritten(field)
		return
	}
	if _, isListed := fields[name]; !isListed {
		fields[name] = map[string]any{}
	}
	if below, isPartial := fields[name].(map[string]any); isPartial {
		p.addPath(below, field.Message(), rest)
	}
}

// leadsInto reports whether field is one message, and path starts with a field of it.
func (p *Protobuf[M, V, T, F]) leadsInto(field F, path string) bool {
	if isNil(field) || isNil(field.Message()) || field.IsList() || field.IsMap() {
		return false
	}
	name, _, _ := strings.Cut(path, ".")
	return !isNil(p.fieldNamed(field.Message(), name))
}

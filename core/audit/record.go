package audit

import (
	"bytes"
	"encoding/json"
	"fmt"
	"log/slog"
	"sync"
	"time"
)

// These bound a record, so that a buffer of records is bounded in bytes too.
const (
	maxTextBytes = 2048
	maxBagBytes  = 16 << 10
)

// usualFields is the most that a record without attributes has.
const usualFields = 20

// maxReusedValues keeps the memory of one long record from being held by short ones.
const maxReusedValues = 2048

// record is a list of fields, which every sink writes without knowing their keys.
// It shares no memory with the request, whose strings may point into a buffer that
// the framework reuses. Text is not escaped yet, as that can make it six times longer.
type record struct {
	time   time.Time
	level  slog.Level
	fields []field
	// values holds the text and the JSON of all fields, one after another.
	values []byte
}

type field struct {
	key  string // needs no escaping
	kind fieldKind
	// start and end are where a text or JSON lies in the record's values.
	start, end int
	number     int64
}

type fieldKind uint8

const (
	textField fieldKind = iota
	jsonField
	numberField
	trueField
)

var records = sync.Pool{New: func() any {
	return &record{fields: make([]field, 0, usualFields), values: make([]byte, 0, 512)}
}}

func newRecord(at time.Time, level slog.Level) *record {
	r, _ := records.Get().(*record)
	r.time, r.level = at.UTC(), level
	r.fields, r.values = r.fields[:0], r.values[:0]
	return r
}

// release gives the record up for reuse.
func (r *record) release() {
	if cap(r.values) <= maxReusedValues {
		records.Put(r)
	}
}

func (r *record) number(key string, value int64) {
	r.fields = append(r.fields, field{key: key, kind: numberField, number: value})
}

func (r *record) flag(key string) {
	r.fields = append(r.fields, field{key: key, kind: trueField})
}

// text adds a field, unless value is empty.
func (r *record) text(key, value string) {
	start := len(r.values)
	r.values = append(r.values, value[:min(len(value), maxTextBytes+1)]...) // one more shows that it is too long
	r.endText(key, start)
}

// textOf is text for a value that was put together in a buffer.
func (r *record) textOf(key string, value []byte) {
	start := len(r.values)
	r.values = append(r.values, value[:min(len(value), maxTextBytes+1)]...)
	r.endText(key, start)
}

// endText makes a field of the values from start on, and cuts it if it is too long.
func (r *record) endText(key string, start int) {
	text := r.values[start:]
	if len(text) == 0 {
		return
	}
	if len(text) > maxTextBytes {
		r.values = append(r.values[:start], bytes.ToValidUTF8(text[:maxTextBytes], nil)...)
		r.values = append(r.values, "…"...)
	}
	r.fields = append(r.fields, field{key: key, kind: textField, start: start, end: len(r.values)})
}

// bag encodes value now, since its owner may change it before a buffered record
// is written. One that cannot be encoded costs only itself, not the record.
func (r *record) bag(key string, value any) {
	var data []byte
	err := safely(func() (err error) {
		data, err = json.Marshal(value)
		return err
	})
	switch {
	case err != nil:
		r.text(key+"_omitted", err.Error())
	case len(data) > maxBagBytes:
		r.text(key+"_omitted", fmt.Sprintf("%d bytes is over the limit of %d", len(data), maxBagBytes))
	case string(data) != "null":
		start := len(r.values)
		r.values = append(r.values, data...)
		r.fields = append(r.fields, field{key: key, kind: jsonField, start: start, end: len(r.values)})
	}
}

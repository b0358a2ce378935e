package audit

import (
	"bytes"
	"context"
	"encoding/json"
	"log/slog"
)

const message = "authorization"

// loggerSink hands records to a slog handler, which may keep them.
type loggerSink struct{ handler slog.Handler }

func (s loggerSink) write(ctx context.Context, r *record) (wanted bool, err error) {
	// A client must not be able to cancel its own record by hanging up.
	ctx = context.WithoutCancel(ctx)
	if !s.handler.Enabled(ctx, r.level) {
		return false, nil
	}
	values := string(r.values) // one copy for all texts
	attrs := make([]slog.Attr, 0, usualFields)
	for _, f := range r.fields {
		switch f.kind {
		case textField:
			attrs = append(attrs, slog.String(f.key, values[f.start:f.end]))
		case jsonField:
			attrs = append(attrs, slog.Any(f.key, json.RawMessage(bytes.Clone(r.values[f.start:f.end]))))
		case numberField:
			attrs = append(attrs, slog.Int64(f.key, f.number))
		case trueField:
			attrs = append(attrs, slog.Bool(f.key, true))
		}
	}
	out := slog.NewRecord(r.time, r.level, message, 0)
	out.AddAttrs(attrs...)
	return true, s.handler.Handle(ctx, out)
}

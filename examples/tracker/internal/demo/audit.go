package demo

import (
	"encoding/json"
	"sync"
)

// Record is a part of a line of the audit log.
type Record struct {
	Outcome, Subject, Action, Cause, Reason string
	ResourceID                              string `json:"resource_id"`
	Fields                                  []string
}

// AuditLog keeps the records that are written to it, one in each Write.
type AuditLog struct {
	mu      sync.Mutex
	records []Record
}

func (l *AuditLog) Write(line []byte) (int, error) {
	var record Record
	if err := json.Unmarshal(line, &record); err != nil {
		return 0, err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.records = append(l.records, record)
	return len(line), nil
}

// Take returns the records since the last call.
func (l *AuditLog) Take() []Record {
	l.mu.Lock()
	defer l.mu.Unlock()
	records := l.records
	l.records = nil
	return records
}

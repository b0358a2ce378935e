package serve

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/usher-authz/usher/core/audit"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/guard"
)

const (
	// auditBuffer is how many records may wait to be written.
	auditBuffer = 4096
	// longRecords is how many of those may be long: have more than longNames bytes
	// of names. One small batch can give a thousand records of 20 KiB each.
	longRecords, longNames = 512, 2048
)

// auditQueue bounds a log's buffer in bytes, as well as in records.
type auditQueue struct {
	log  *audit.Log
	drop bool

	submitted, droppedLong atomic.Uint64

	mu sync.Mutex
	// longPlaces is a ring. For each of the latest long records, it has how many
	// records the log had taken before it.
	longPlaces [longRecords]uint64
	oldest     int
}

func (q *auditQueue) decision(ctx context.Context, event authz.Event) {
	if isLong(ctx, &event.Request) && !q.makeRoomForLong() {
		q.droppedLong.Add(1)
		return
	}
	q.log.Decision(ctx, event)
	q.submitted.Add(1)
}

// makeRoomForLong waits until the log has reached the oldest long record in the
// ring. If records are to be dropped, it reports false instead of waiting.
func (q *auditQueue) makeRoomForLong() bool {
	q.mu.Lock()
	defer q.mu.Unlock()
	for !q.reached(q.longPlaces[q.oldest]) {
		if q.drop {
			return false
		}
		time.Sleep(time.Millisecond) // the log gives no notice of its progress
	}
	q.longPlaces[q.oldest] = q.taken()
	q.oldest = (q.oldest + 1) % longRecords
	return true
}

// taken counts the records that have entered the log's buffer. The order of the
// reads keeps it from counting one that is being dropped, which would never be written.
func (q *auditQueue) taken() uint64 {
	submitted := q.submitted.Load()
	return submitted - min(q.log.Stats().Dropped, submitted)
}

func (q *auditQueue) reached(place uint64) bool {
	stats := q.log.Stats()
	return stats.Written+stats.Failed >= place
}

func (q *auditQueue) stats() audit.Stats {
	stats := q.log.Stats()
	stats.Dropped += q.droppedLong.Load()
	return stats
}

func isLong(ctx context.Context, req *authz.Request) bool {
	origin, _ := guard.OriginFrom(ctx)
	size := 0
	for _, name := range [...]string{
		req.Subject.ID, req.Subject.Type, req.Tenant, req.Action, req.Resource.Type, req.Resource.ID, req.Resource.Tenant, origin.RequestID,
	} {
		size += len(name)
	}
	return size > longNames
}

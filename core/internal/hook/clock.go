package hook

import (
	"sync/atomic"
	"time"
)

// Reading a clock costs about as much as a whole check, and time.Now reads two: the
// wall clock and the monotonic one. So events read only the monotonic clock, and add
// its distance from the wall clock, which is measured again every second.

var (
	processStart = time.Now()
	wallOffset   atomic.Int64 // Unix nanoseconds, less the monotonic reading
	offsetExpiry atomic.Int64 // the reading at which wallOffset is too old
)

// Moment is a reading of the monotonic clock.
type Moment time.Duration

// Now reads the monotonic clock.
func Now() Moment { return Moment(time.Since(processStart)) }

// Elapsed returns the time since m.
func (m Moment) Elapsed() time.Duration { return time.Duration(Now() - m) }

// Time returns m by the wall clock.
func (m Moment) Time() time.Time {
	if int64(m) >= offsetExpiry.Load() {
		now := time.Now()
		wallOffset.Store(now.UnixNano() - int64(now.Sub(processStart)))
		offsetExpiry.Store(int64(m) + int64(time.Second))
	}
	return time.Unix(0, wallOffset.Load()+int64(m))
}

package budget

import (
	"runtime"
	"runtime/metrics"
)

// Discard says that what the claim has covered so far is garbage. The claim keeps its size.
//
// Garbage is free only once it is collected. If one large value is dropped and the
// next is built during a collection, both count as live, and the heap may then
// grow to twice their sum. So the claim that brings the garbage up to
// [Limits.Large] collects it, unless the program's heap is so large that this
// much hardly matters.
func (c *Claim) Discard() {
	p := c.pool
	if c.bytes <= p.limits.Modest {
		return
	}
	garbage := p.garbage.Add(c.bytes)
	if garbage < p.limits.Large {
		return
	}
	p.garbage.Store(0)
	if liveHeap() < 4*p.limits.Large {
		runtime.GC()
	}
}

func liveHeap() int64 {
	sample := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64())
}

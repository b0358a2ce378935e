package server

import (
	"context"
	"io"
	"time"

	"github.com/usher-authz/usher/server/internal/budget"
)

// memory bounds what the requests in flight hold together. It has two pools, so
// that a slow client holds only its own bytes, and never the room to decide in.
type memory struct {
	// transit is for bodies that are arriving, and replies that are leaving.
	transit *budget.Pool
	// work is for decoded bodies, and for what answering them builds.
	work *budget.Pool
}

// newMemory sizes the pools so that the largest bodies still fit. At the default
// they leave room, in 512 MiB, for as much garbage again.
func newMemory(maxBodyBytes int64) memory {
	const largestUnit = 1 << 40 // keeps the products below from overflowing
	unit := min(max(maxBodyBytes, DefaultMaxBodyBytes), largestUnit)
	return memory{
		// Waiting would not help here: those who hold the room may be slow, or waiting too.
		transit: budget.NewPool(budget.Limits{Free: 64 << 10, Modest: unit / 2, Large: 32 * unit, Total: 48 * unit}),
		work:    budget.NewPool(budget.Limits{Free: 256 << 10, Modest: 6 * unit, Large: 64 * unit, Total: 88 * unit, Patience: time.Second}),
	}
}

// claimingReader claims room for a body as it arrives, so that a sender that only
// announces a large body holds nothing.
type claimingReader struct {
	ctx   context.Context
	body  io.Reader
	claim budget.Claim
}

// bufferGrowth is the memory that one byte takes in a buffer that grows by doubling.
const bufferGrowth = 2

// expect refuses a body of an announced length that would not fit at this moment.
// Refusing it halfway would leave its buffer as garbage, and clients that try again
// at once make such garbage faster than it is collected.
func (r *claimingReader) expect(length int64) error {
	defer r.claim.Release()
	return r.claim.Add(r.ctx, bufferGrowth*length)
}

func (r *claimingReader) Read(p []byte) (int, error) {
	n, err := r.body.Read(p)
	if refusal := r.claim.Add(r.ctx, bufferGrowth*int64(n)); refusal != nil {
		return 0, refusal
	}
	return n, err
}

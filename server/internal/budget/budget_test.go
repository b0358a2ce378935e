package budget

import (
	"context"
	"errors"
	"math"
	"testing"
	"testing/synctest"
	"time"
)

var limits = Limits{Free: 1, Modest: 10, Large: 100, Total: 120, Patience: time.Second}

func claim(t *testing.T, pool *Pool, bytes int64, want error) *Claim {
	t.Helper()
	c := pool.Claim()
	if err := c.Add(t.Context(), bytes); !errors.Is(err, want) {
		t.Fatalf("claiming %d: got %v, want %v", bytes, err, want)
	}
	return &c
}

func TestLargeClaimsLeaveRoomForSmallerOnes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := NewPool(limits)
		huge := claim(t, pool, math.MaxInt64, nil)
		claim(t, pool, 11, ErrFull)
		first, second := claim(t, pool, 10, nil), claim(t, pool, 10, nil)
		claim(t, pool, 2, ErrFull)
		claim(t, pool, 1, nil)
		if err := first.Add(t.Context(), 1); !errors.Is(err, ErrFull) {
			t.Errorf("a claim grew to be large: %v", err)
		}
		for _, c := range []*Claim{huge, huge, first, second} {
			c.Release()
		}
		if pool.used != (usage{}) {
			t.Errorf("%+v is still used", pool.used)
		}
	})
}

func TestAClaimWaitsForRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		pool := NewPool(limits)
		time.AfterFunc(limits.Patience/2, claim(t, pool, 60, nil).Release)
		claim(t, pool, 60, nil)

		ctx, cancel := context.WithTimeout(t.Context(), limits.Patience/2)
		defer cancel()
		late := pool.Claim()
		if err := late.Add(ctx, 60); !errors.Is(err, context.DeadlineExceeded) {
			t.Errorf("past its deadline: %v", err)
		}
	})
}

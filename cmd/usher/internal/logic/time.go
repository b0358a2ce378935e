package logic

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

// A spelledTime is what a string is as a time.
type spelledTime struct {
	isTime  bool
	instant time.Time
	// outOfRange marks a time, such as "infinity", whose instant is not to be had.
	outOfRange bool
}

// spelledTimes holds the spelledTime of each string literal so far.
var spelledTimes sync.Map

// timeIn says what a string literal is as a time. The engine and its parser are
// asked, so that the spellings of time are listed only there.
func timeIn(literal string) spelledTime {
	if known, ok := spelledTimes.Load(literal); ok {
		return known.(spelledTime)
	}
	req := authz.Request{Action: "try", Env: authz.Attrs{"x": literal}}
	spelled := spelledTime{isTime: ordersTimes().Check(context.Background(), req).Allowed}
	if spelled.isTime {
		quoted, _ := json.Marshal(literal) // a string always marshals
		parsed, _ := cond.Parse(fmt.Sprintf("x == time(%s)", quoted))
		instant, ok := parsed.Value.(time.Time)
		spelled.instant, spelled.outOfRange = instant, !ok
	}
	spelledTimes.Store(literal, spelled)
	return spelled
}

// ordersTimes returns an engine that allows a string at env.x only if it spells a time.
var ordersTimes = sync.OnceValue(func() *authz.Engine {
	engine, err := authz.New(authz.Rules(authz.Allow("try").When(cond.Lte("env.x", cond.Ref("env.x")))))
	if err != nil {
		panic(err)
	}
	return engine
})

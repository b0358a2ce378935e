package guard

import (
	"encoding/json"
	"maps"

	"github.com/usher-authz/usher/core/authz"
)

// environment is what conditions read as env.X. It reads only the Pass, never the
// native request, so it stays right after the request has ended.
type environment Pass

// derivedEnv is worked out once, so that all of a request sees one time.
type derivedEnv struct {
	ip   string // empty if it is not known
	time struct {
		Hour    int `json:"hour"`
		Minute  int `json:"minute"`
		Weekday int `json:"weekday"` // 0 is Sunday
	}
}

// Attr implements [authz.Getter]. It returns pointers, which cost no allocation.
// Verify has a list of these names too, in package adapter.
func (e *environment) Attr(name string) (any, bool) {
	if e.extras != nil {
		if value, ok := e.extras.env[name]; ok {
			return value, true
		}
	}
	switch name {
	case "ip":
		ip := &e.derive().ip
		return ip, *ip != ""
	case "time":
		return &e.derive().time, true
	case "userAgent":
		return &e.description.UserAgent, true
	case "method":
		if e.description.Method == "" {
			return &e.description.Pattern, true // gRPC's full method name
		}
		return &e.description.Method, true
	default:
		return nil, false
	}
}

// MarshalJSON lets hooks record the environment.
func (e *environment) MarshalJSON() ([]byte, error) {
	all := authz.Attrs{}
	for _, name := range []string{"ip", "time", "userAgent", "method"} {
		if value, ok := e.Attr(name); ok {
			all[name] = value
		}
	}
	if e.extras != nil {
		maps.Copy(all, e.extras.env)
	}
	return json.Marshal(all)
}

// String keeps a printed request from showing the whole Pass.
func (e *environment) String() string { return "guard.Env" }

// derive works out env.ip and env.time when one is first read. If two goroutines do so
// at once, both return the result of the first.
func (e *environment) derive() *derivedEnv {
	derived := e.derivedEnv.Load()
	if derived != nil {
		return derived
	}
	derived = new(derivedEnv)
	ip := e.clientIP()
	if ip.IsValid() {
		derived.ip = ip.String()
	}
	now := e.engine.Now().In(e.gate.config.Location)
	derived.time.Hour = now.Hour()
	derived.time.Minute = now.Minute()
	derived.time.Weekday = int(now.Weekday())
	e.derivedEnv.CompareAndSwap(nil, derived)
	return e.derivedEnv.Load()
}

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

// Attr implements [authz.Getter].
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
		return &e.about.UserAgent, true
	case "method":
		if e.about.Method == "" {
			return &e.about.Pattern, true
		}
		return &e.about.Method, true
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

func (e *environment) derive() *derivedEnv {
	if derived := e.derived.Load(); derived != nil {
		return derived
	}
	derived := new(derivedEnv)
	if ip := e.clientIP(); ip.IsValid() {
		derived.ip = ip.String()
	}
	now := e.engine.Now().In(e.gate.config.Location)
	derived.time.Hour, derived.time.Minute, derived.time.Weekday = now.Hour(), now.Minute(), int(now.Weekday())
	e.derived.CompareAndSwap(nil, derived)
	return e.derived.Load()
}

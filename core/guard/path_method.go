package guard

import (
	"fmt"
	"strings"

	"github.com/usher-authz/usher/core/guard/internal/method"
)

// overrideHeaders are those from which middleware takes a new method.
var overrideHeaders = []string{"X-Http-Method-Override", "X-Http-Method", "X-Method-Override"}

// checkMethod refuses a method that has no action, or that later middleware may replace.
// Middleware that ran earlier has left a method that agrees with its header.
func (p *Pass) checkMethod() error {
	sent := p.description.Method
	if p.request.Action == "" {
		return fmt.Errorf("%w: the method %.40q is not a word in capital letters", ErrBadRequest, sent)
	}
	for _, name := range overrideHeaders {
		for _, value := range p.source.Header(name) {
			if value != "" && !strings.EqualFold(value, sent) {
				return fmt.Errorf("%w: header %s names another method; middleware that heeds it must run before routing", ErrBadRequest, name)
			}
		}
	}
	return nil
}

// standardMethods need no rule that knows them. They are no typos, and a policy that
// allows by default need not name every path.
var standardMethods = func() map[string]*knownActions {
	methods := map[string]*knownActions{}
	for _, action := range method.Standard() {
		methods[action] = &knownActions{toCheck: []string{action}}
	}
	return methods
}()

// knownMethod returns what the policy knows of the action at a gate that asks by path.
func (p *Pass) knownMethod() *knownActions {
	if known, ok := standardMethods[p.request.Action]; ok {
		return known
	}
	once := Gate{actions: []string{p.request.Action}, resourceType: p.request.Resource.Type}
	return once.lookUpActions(p.engine)
}

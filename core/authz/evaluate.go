package authz

import (
	"context"
	"fmt"
	"net/netip"
	"strings"

	"github.com/usher-authz/usher/core/internal/attrpath"
	"github.com/usher-authz/usher/core/internal/value"
)

// outcome is the result of a condition. The other fields are set if it failed.
type outcome struct {
	truth value.Truth
	// left and right are the kinds that the failed comparison met.
	left, right value.Kind
	lacksZone   bool
	failed      *node
	err         error // from a Go condition
}

// evaluate is the one evaluator of conditions.
func (ev *evaluation) evaluate(n *node, req *Request) outcome {
	if ev.memo != nil {
		if known, ok := ev.memo[n]; ok {
			return known
		}
	}
	var result outcome
	switch n.test {
	case testAll:
		result = ev.group(n, req, value.False)
	case testAny:
		result = ev.group(n, req, value.True)
	case testCall:
		result = n.call(ev.ctx, req)
	default:
		result = ev.comparison(n, req)
	}
	if n.negated {
		result.truth = result.truth.Not()
	}
	if ev.memo != nil {
		ev.memo[n] = result
	}
	return result
}

// group stops at a decisive member. Without one, the first failure spreads.
func (ev *evaluation) group(n *node, req *Request, decisive value.Truth) outcome {
	result := outcome{truth: decisive.Not()}
	for i := range n.members {
		member := ev.evaluate(&n.members[i], req)
		if member.truth == decisive {
			return member
		}
		if member.truth == value.Failed && result.truth != value.Failed {
			result = member
		}
	}
	return result
}

func (n *node) call(ctx context.Context, req *Request) (result outcome) {
	defer func() {
		if p := recover(); p != nil {
			result = outcome{truth: value.Failed, failed: n, err: panicError(p)}
		}
	}()
	holds, err := n.prepared.function.call(ctx, *req)
	if err != nil {
		return outcome{truth: value.Failed, failed: n, err: inspectable(err)}
	}
	return outcome{truth: value.TruthOf(holds)}
}

// inspectable replaces a nil pointer that users' code returned as an error. It is
// still a failure, but its methods would panic in whoever calls errors.Is.
func inspectable(err error) error {
	if value.IsNil(err) {
		return fmt.Errorf("it returned a nil %T as its error", err)
	}
	return err
}

func panicError(recovered any) error { return fmt.Errorf("panic: %v", recovered) }

func (ev *evaluation) comparison(n *node, req *Request) outcome {
	if n.left.root == attrpath.SubjectRoles || n.right.root == attrpath.SubjectRoles {
		ev.borrowRoles(req)
		defer ev.returnRoles()
	}
	left, right := ev.read(&n.left, req), value.Value{Kind: value.Null}
	if n.test == testDefined && (left.Kind == value.Missing || !left.Kind.IsAbsent()) {
		return outcome{truth: value.TruthOf(left.Kind != value.Missing && !left.Undefined)}
	}
	if n.test > testDefined {
		right = ev.read(&n.right, req)
	}
	n.relax(&left)
	n.relax(&right)

	var truth value.Truth
	switch {
	case left.Kind.IsAbsent() || right.Kind.IsAbsent():
		truth = value.Failed
	case n.test == testExists:
		truth = value.TruthOf(left.Kind != value.Null)
	case left.Kind == value.Null || right.Kind == value.Null:
		truth = value.False
	default:
		truth = ev.compare(n, &left, &right, req)
	}
	if truth == value.Failed {
		return outcome{truth: truth, failed: n, left: left.Kind, right: right.Kind, lacksZone: left.LacksZone() || right.LacksZone()}
	}
	return outcome{truth: truth}
}

// relax reads a missing key as null, in a lenient policy.
func (n *node) relax(v *value.Value) {
	if n.lenient && v.Kind == value.Missing {
		v.Kind = value.Null
	}
}

// compare applies n's test to two values that are there and not null.
func (ev *evaluation) compare(n *node, left, right *value.Value, req *Request) value.Truth {
	switch n.test {
	case testEqual:
		return value.Equal(left, right)
	case testLess, testAtMost:
		if order, ok := value.Order(left, right); ok {
			return value.TruthOf(order < 0 || order == 0 && n.test == testAtMost)
		}
		return value.Failed
	case testIn:
		return value.In(left, right)
	case testSubset:
		return value.Subset(left, right)
	case testInCIDR:
		return n.inCIDR(left, right)
	case testWithin:
		return ev.within(left, right, req)
	default:
		return n.compareText(left, right)
	}
}

func (n *node) compareText(left, right *value.Value) value.Truth {
	switch {
	case !left.HasText() || !right.HasText():
		return value.Failed
	case n.test == testPrefix:
		return value.TruthOf(strings.HasPrefix(left.Str(), right.Str()))
	case n.test == testSuffix:
		return value.TruthOf(strings.HasSuffix(left.Str(), right.Str()))
	default:
		return value.TruthOf(n.prepared.pattern.MatchString(left.Str()))
	}
}

func (n *node) inCIDR(address, networks *value.Value) value.Truth {
	if n.prepared != nil {
		return value.InPrefixes(address, n.prepared.prefixes)
	}
	var buffer [8]netip.Prefix
	prefixes, err := value.Prefixes(buffer[:0], networks)
	if err != nil {
		return value.Failed
	}
	return value.InPrefixes(address, prefixes)
}

func (ev *evaluation) within(moment, limit *value.Value, req *Request) value.Truth {
	duration, isDuration := value.Duration(limit)
	current := ev.read(&envNow, req)
	now, nowIsTime := current.AsTime()
	earliest, latest := value.UnixInstant(now.Add(-duration)), value.UnixInstant(now)
	fromEarliest, isTime := value.Order(moment, &earliest)
	fromLatest, _ := value.Order(moment, &latest)
	if !isTime || !nowIsTime || !isDuration {
		return value.Failed
	}
	return value.TruthOf(fromEarliest >= 0 && fromLatest <= 0)
}

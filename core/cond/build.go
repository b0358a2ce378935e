package cond

import "github.com/usher-authz/usher/core/internal/operator"

// All holds when every member holds. With no members it is true.
func All(members ...Cond) Cond { return Cond{Op: OpAll, Of: members} }

// Any holds when some member holds. With no members it is false.
func Any(members ...Cond) Cond { return Cond{Op: OpAny, Of: members} }

// None holds when every member is false. With no members it is true.
func None(members ...Cond) Cond { return Cond{Op: OpNone, Of: members} }

// Not holds when c is false, and fails when c fails. Where c's operator has an
// exact negation, such as != for ==, the result uses it.
func Not(c Cond) Cond {
	row := operator.Named(c.Op)
	if row == nil || row.Negation() == nil || c.Name != "" {
		return None(c)
	}
	c.Op = Op(row.Negation().Name)
	return c
}

// Call holds when the policy's condition of that name holds, or when the Go function
// that is registered under it returns true.
func Call(name string) Cond { return Cond{Op: OpCall, Func: name} }

// Eq holds when field and value have the same kind and value. Here and in the
// other comparisons, value is a literal or a [Ref].
func Eq(field string, value any) Cond { return compare(field, OpEq, value) }

// Neq is the negation of [Eq].
func Neq(field string, value any) Cond { return compare(field, OpNeq, value) }

// Gt holds when field is greater than value: two numbers, or two times.
func Gt(field string, value any) Cond { return compare(field, OpGt, value) }

// Gte holds when field is at least value: two numbers, or two times.
func Gte(field string, value any) Cond { return compare(field, OpGte, value) }

// Lt holds when field is less than value: two numbers, or two times.
func Lt(field string, value any) Cond { return compare(field, OpLt, value) }

// Lte holds when field is at most value: two numbers, or two times.
func Lte(field string, value any) Cond { return compare(field, OpLte, value) }

// In holds when list has field's value or, if field is a list, any of its elements.
func In(field string, list any) Cond { return compare(field, OpIn, list) }

// NotIn is the negation of [In].
func NotIn(field string, list any) Cond { return compare(field, OpNotIn, list) }

// Contains is [In] with the sides swapped. It is never a substring test.
func Contains(field string, value any) Cond { return compare(field, OpContains, value) }

// NotContains is the negation of [Contains].
func NotContains(field string, value any) Cond { return compare(field, OpNotContains, value) }

// SubsetOf holds when list has every element of field.
func SubsetOf(field string, list any) Cond { return compare(field, OpSubsetOf, list) }

// SupersetOf holds when field has every element of list.
func SupersetOf(field string, list any) Cond { return compare(field, OpSupersetOf, list) }

// StartsWith holds when the string field begins with prefix.
func StartsWith(field string, prefix any) Cond { return compare(field, OpStartsWith, prefix) }

// EndsWith holds when the string field ends with suffix.
func EndsWith(field string, suffix any) Cond { return compare(field, OpEndsWith, suffix) }

// Matches holds when the RE2 pattern matches anywhere in the string field.
func Matches(field, pattern string) Cond { return compare(field, OpMatches, pattern) }

// Exists holds when field is not null. It fails when the key is missing.
func Exists(field string) Cond { return compare(field, OpExists, nil) }

// NotExists holds when field is null. It fails when the key is missing.
func NotExists(field string) Cond { return compare(field, OpNotExists, nil) }

// Defined holds when the key is there, even as null.
func Defined(field string) Cond { return compare(field, OpDefined, nil) }

// NotDefined holds when the key is missing.
func NotDefined(field string) Cond { return compare(field, OpNotDefined, nil) }

// InCIDR holds when the address in field lies in prefix, such as "10.0.0.0/8",
// or in any of a list of prefixes.
func InCIDR(field string, prefix any) Cond { return compare(field, OpInCIDR, prefix) }

// Within holds when field is a past time at most duration ago. The duration is
// a time.Duration, or text such as "90m" or "14d".
func Within(field string, duration any) Cond { return compare(field, OpWithin, duration) }

func compare(field string, op Op, value any) Cond { return Cond{Op: op, Field: field, Value: value} }

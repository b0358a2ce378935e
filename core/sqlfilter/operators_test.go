package sqlfilter

import (
	"errors"
	"testing"

	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
)

func TestEveryOperatorIsTranslatedOrRefused(t *testing.T) {
	for _, op := range cond.Comparisons() {
		positive, _ := unwrap(cond.Cond{Op: op, Field: "resource.x"})
		row := translations[positive.Op]
		complete := row.withLiteral != nil && row.withColumn != nil
		if op.IsUnary() {
			complete = row.unary != nil
		}
		if !complete {
			t.Errorf("%s needs a whole row in translations; use refused if SQL cannot say it exactly", positive.Op)
		}
	}
}

// Each operator in turn loses its row, as if it were new to the engine.
func TestAnOperatorWithNoTranslationIsAnError(t *testing.T) {
	table := Table{Dialect: Postgres, NoTenant: true, Columns: Columns{"x": {Name: "x", Kind: Text}}}
	requireError := func(op cond.Op) {
		for _, field := range []string{"resource.x", "resource.tenant"} {
			for _, operand := range []any{nil, "a", []any{"a"}, cond.Ref("resource.x")} {
				leaf := cond.Cond{Op: op, Field: field, Value: operand}
				for _, c := range []cond.Cond{leaf, cond.None(leaf)} {
					selected, err := newTranslator(table, authz.Filter{}, false).translate(c)
					if !errors.Is(err, ErrInexpressible) || !selected.isNever() {
						t.Errorf("%#v: got %v, %v", c, selected, err)
					}
				}
			}
		}
	}
	for _, op := range cond.Comparisons() {
		positive, _ := unwrap(cond.Cond{Op: op})
		row := translations[positive.Op]
		delete(translations, positive.Op)
		requireError(op)
		translations[positive.Op] = row
	}
	requireError("")
	requireError("sounds_like")
	requireError(cond.OpNone)
}

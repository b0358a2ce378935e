package orms_test

import (
	"database/sql"
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"
	"time"

	"gorm.io/datatypes"
	"gorm.io/gorm"
	"gorm.io/gorm/clause"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

var seeds = flag.Int("seeds", 100, "how many random policies to try on each database")

var comparisons = []string{
	`resource.authorId == subject.id`,
	`resource.org == "acme"`,
	`resource.id in [1, 2, 3, 5, 8, 13]`,
	`resource.ID > 20`,
	`resource.attrs.type == "bug"`,
	`resource.state == "open"`,
	`resource.state is null`,
	`resource.points >= 2`,
	`resource.weight < 0.5`,
	`resource.locked == true`,
	`resource.locked == "yes"`,
	`resource.due < "2030-01-02T00:00:00Z"`,
	`resource.place.city starts with "Os"`,
	`resource.project.archived == true`,
	`resource.project is null`,
	`resource.parent.authorId == subject.id`,
	`resource.parent.project.archived == false`,
	`resource.review.passed == true`,
	`any(s in resource.shares: s.userId == subject.id and s.level >= 2)`,
	`all(s in resource.shares: s.level >= 2)`,
	`any(s in resource.shares: s.userId == resource.authorId)`,
	`any(b in resource.blocks: b.userId == subject.id)`,
	`any(b in resource.project.blocks: b.userId == subject.id)`,
	`any(l in resource.labels: l.name == "secret")`,
	`all(l in resource.labels: l.name != "bug")`,
	`any(i in resource.project.issues: i.locked == true and any(s in i.shares: s.userId == subject.id))`,
}

type dice struct {
	*rand.Rand
	comparisons []string
}

func newDice(db *gorm.DB, seed int) dice {
	d := dice{Rand: rand.New(rand.NewPCG(uint64(seed), 1)), comparisons: comparisons}
	if db.Name() != "mysql" { // where a filter cannot read the keys of a document
		d.comparisons = append(slices.Clip(comparisons), `resource.meta.level >= 2`)
	}
	return d
}

func oneOf[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

// maybe returns nil one time in four.
func maybe[T any](d dice, value T) *T { return oneOf(d, nil, &value, &value, &value) }

// some returns up to two values.
func some[T any](d dice, next func() T) []T {
	var values []T
	for range d.IntN(3) {
		values = append(values, next())
	}
	return values
}

func (d dice) user() string   { return oneOf(d, "ann", "bob", "Ann") }
func (d dice) tenant() string { return oneOf(d, "acme", "acme", "acme", "globex", "ACME") }
func (d dice) role() string   { return oneOf(d, "member", "maintainer") }
func (d dice) block() Block   { return Block{UserID: d.user()} }

// model is softly deleted one time in five.
func (d dice) model() gorm.Model {
	return gorm.Model{DeletedAt: gorm.DeletedAt{Time: time.Unix(1e9, 0), Valid: d.IntN(5) == 0}}
}

func (d dice) resource() authz.ResourceRef {
	return authz.ResourceRef{Type: oneOf(d, "project", "project", "issue"), ID: strconv.Itoa(1 + d.IntN(6))}
}

func (d dice) fill(t *testing.T, db *gorm.DB) {
	labels := []*Label{{Name: "secret"}, {Name: "bug"}, {Name: "Secret"}}
	must(t, db.Create(labels).Error)
	for range 6 {
		must(t, db.Create(&Project{Model: d.model(), Org: d.tenant(), Archived: oneOf(d, true, false), Blocks: some(d, d.block)}).Error)
	}
	for range 40 {
		must(t, db.Create(&Issue{
			Model:     d.model(),
			Org:       d.tenant(),
			AuthorID:  d.user(),
			Type:      oneOf(d, "bug", "task"),
			State:     sql.NullString{String: oneOf(d, "open", "Open", "closed"), Valid: d.IntN(4) > 0},
			Points:    maybe(d, d.IntN(4)),
			Weight:    oneOf(d, 0.1, 0.5, 2),
			Locked:    oneOf(d, true, false),
			Due:       maybe(d, time.Date(2030, 1, 1+d.IntN(3), 0, 0, 0, 0, time.UTC)),
			Place:     Place{City: oneOf(d, "Oslo", "osaka", "")},
			Meta:      datatypes.JSON(oneOf(d, `{"level": 1}`, `{"level": 3}`, `{"level": "3"}`, `{}`)),
			ProjectID: maybe(d, 1+d.UintN(7)), // there is no project 7
			ParentID:  maybe(d, 1+d.UintN(40)),
			Review:    maybe(d, Review{Passed: oneOf(d, true, false)}),
			Shares:    some(d, func() Share { return Share{Model: d.model(), UserID: d.user(), Level: d.IntN(4)} }),
			Blocks:    some(d, d.block),
			Labels:    some(d, func() *Label { return oneOf(d, labels...) }),
		}).Error)
	}
}

func (d dice) condition(depth int) cond.Cond {
	if depth == 0 || d.IntN(2) == 0 {
		return cond.MustParse(oneOf(d, d.comparisons...))
	}
	return oneOf(d, cond.All, cond.Any, cond.None)(d.condition(depth-1), d.condition(depth-1))
}

func (d dice) policy() authz.PolicySet {
	rules := []authz.Rule{authz.Allow("issue:*").To("member", "maintainer").When(cond.Call("named"))}
	rules = append(rules, some(d, func() authz.Rule { return authz.Allow("issue:*").To(d.role()).When(d.condition(2)) })...)
	rules = append(rules, some(d, func() authz.Rule { return authz.Deny("issue:*").To(d.role()).When(d.condition(1)) })...)
	set := authz.Rules(rules...)
	set.Policies[0].Lenient = d.IntN(4) == 0
	set.Conditions = []authz.ConditionDef{{Name: "named", Condition: d.condition(1)}}
	set.Parents = map[string]map[string]string{"issue": {"project": oneOf(d, "projectId", "project.ID", "parent.projectId")}}
	return set
}

func (d dice) subject(t *testing.T) authz.Subject {
	onResource := func() authz.ResourceRole {
		return authz.ResourceRole{Name: d.role(), Tenant: d.tenant(), Resource: d.resource()}
	}
	onResources, err := authz.NewResourceRoles(slices.Concat(some(d, onResource), some(d, onResource), some(d, onResource))...)
	must(t, err)
	subject := authz.Subject{
		ID:            d.user(),
		Roles:         some(d, func() authz.Role { return authz.Role{Name: d.role(), Tenant: d.tenant()} }),
		ResourceRoles: onResources,
	}
	if d.IntN(4) == 0 {
		resources := some(d, d.resource)
		subject.Delegation = &authz.Delegation{
			Scopes:      []string{oneOf(d, "issue:*", "issue:*", "issue:read")},
			Tenant:      d.tenant(),
			Resources:   resources,
			AnyResource: resources == nil,
		}
	}
	return subject
}

// Check reads the bare structs here, with everything preloaded, so it shares nothing with gormfilter.
func TestGORMReachesTheRowsThatCheckAllows(t *testing.T) {
	onEachDatabase(t, func(t *testing.T, db *gorm.DB) {
		tr := newEmptyTracker(t, db)
		newDice(db, -1).fill(t, tr.unfiltered(t))
		var all []Issue
		everything := tr.unfiltered(t).Preload(clause.Associations).Preload("Parent.Project").Preload("Project.Blocks").Preload("Project.Issues.Shares")
		must(t, everything.Order("id").Find(&all).Error)

		partLists := 0
		for seed := range *seeds {
			d := newDice(db, seed)
			must(t, tr.engine.Replace(d.policy()))
			must(t, tr.issues.Covers("issue:read"))
			request := authz.Request{
				Subject:  d.subject(t),
				Action:   oneOf(d, "issue:read", "issue:update", "issue:delete"),
				Resource: authz.Resource{Type: "issue"},
				Tenant:   oneOf(d, "acme", "acme", ""),
			}
			allows := func(resource authz.Resource) bool {
				about := request
				about.Resource = resource
				return tr.engine.Check(t.Context(), about).Allowed
			}
			var want []uint
			for _, issue := range all {
				if allows(authz.Resource{Type: "issue", ID: fmt.Sprint(issue.ID), Tenant: issue.Org, Attrs: issue}) {
					want = append(want, issue.ID)
				}
			}
			if len(want) > 0 && len(want) < len(all) {
				partLists++
			}

			got, err := reach(t, tr, request)
			wantIDs(t, fmt.Sprintf("seed %d, %s", seed, request.Action), got, err, want)

			sample := []uint{oneOf(d, all...).ID}
			if len(want) > 0 {
				sample = append(sample, oneOf(d, want...))
			}
			for _, id := range sample {
				loaded, err := tr.issues.Load(t.Context(), guard.Ref{ID: fmt.Sprint(id)})
				must(t, err)
				if allows(loaded) != slices.Contains(want, id) {
					t.Errorf("seed %d: issue %d is judged otherwise when Load gives it", seed, id)
				}
			}
		}
		if partLists < *seeds/3 {
			t.Errorf("only %d of %d policies allowed some rows and not others", partLists, *seeds)
		}
	})
}

// reach runs the statement for the request's action, and returns the issues that it reached.
func reach(t *testing.T, tr tracker, request authz.Request) (ids []uint, err error) {
	ctx, err := gormfilter.Authorize(t.Context(), tr.engine, request)
	must(t, err)
	tr.rolledBack(ctx, func(tx *gorm.DB) {
		every := tx.Model(&Issue{}).Where("id = 1").Or("id > 1")
		switch request.Action {
		case "issue:read":
			err = every.Table("issues AS aliased").Pluck("id", &ids).Error
		case "issue:update":
			err = every.Update("title", "x").Error
			ids = issuesWhere(t, tx, "title = 'x'")
		default:
			before := issuesWhere(t, tx, "deleted_at IS NULL")
			err = every.Delete(&Issue{}).Error
			after := issuesWhere(t, tx, "deleted_at IS NULL")
			ids = slices.DeleteFunc(before, func(id uint) bool { return slices.Contains(after, id) })
		}
	})
	return ids, err
}

package pgstore

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/usher-authz/usher/core/authz"
)

// validator is a revision, compiled so that custom roles can be checked against it. It
// decides nothing.
type validator struct {
	revision Revision
	engine   *authz.Engine
	bases    []string
}

// validator returns that of the latest revision. The store keeps it, so that only the
// first definition after a push pays for the policy's size.
func (db session) validator(ctx context.Context) (*validator, error) {
	var latest stored
	if err := db.run(ctx, &latest, selectLatest); err != nil {
		return nil, err
	}
	if latest.Number == 0 {
		return nil, errNothingPushed
	}
	if kept := db.store.validator.Load(); kept != nil && kept.revision.is(latest.Revision) {
		return kept, nil
	}
	if err := db.run(ctx, &latest, selectStored, latest.Number); err != nil {
		return nil, err
	}
	made, err := newValidator(latest)
	if err != nil {
		return nil, err
	}
	db.store.validator.Store(made)
	return made, nil
}

func newValidator(revision stored) (*validator, error) {
	set, err := revision.parse()
	if err != nil {
		return nil, err
	}
	// The policy may name Go code that only the replicas have. None of it is run here.
	var standIns []authz.Option
	for _, name := range set.Funcs() {
		standIns = append(standIns, authz.WithFunc(name, func(context.Context, authz.Request) (bool, error) { return false, errors.ErrUnsupported }))
	}
	for _, name := range revision.Algorithms {
		standIns = append(standIns, authz.WithAlgorithm(name, func([]authz.Rule) int { return -1 }))
	}
	engine, err := authz.New(set, standIns...)
	if err != nil {
		return nil, fmt.Errorf("pgstore: revision %d: %w", revision.Number, err)
	}
	return &validator{revision: revision.Revision, engine: engine, bases: basesOf(set)}, nil
}

func basesOf(set authz.PolicySet) []string {
	var bases []string
	for _, role := range set.Roles {
		if role.Customizable {
			bases = append(bases, role.Name)
		}
	}
	return bases
}

// baseInUse counts the custom roles that have one base.
type baseInUse struct {
	Base, FirstTenant string
	Roles             int
}

// withdrawnBases returns the bases that custom roles use and set does not offer.
func (db session) withdrawnBases(ctx context.Context, set authz.PolicySet) ([]baseInUse, error) {
	if db.version == firstVersion {
		return nil, nil
	}
	var inUse, withdrawn []baseInUse
	err := db.run(ctx, &inUse, `SELECT json_agg(uses ORDER BY base) FROM (
		SELECT base, min(tenant) AS "firstTenant", count(*) AS roles FROM {schema}.custom_roles GROUP BY base) uses`)
	offered := basesOf(set)
	for _, use := range inUse {
		if !slices.Contains(offered, use.Base) {
			withdrawn = append(withdrawn, use)
		}
	}
	return withdrawn, err
}

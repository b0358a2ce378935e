package orms_test

import (
	"errors"
	"slices"
	"testing"

	"github.com/google/uuid"
	"github.com/lib/pq"
	"github.com/shopspring/decimal"

	"github.com/usher-authz/usher/contrib/gormfilter"
	"github.com/usher-authz/usher/core/authz"
	"github.com/usher-authz/usher/core/cond"
	"github.com/usher-authz/usher/core/guard"
)

// Invoice has the types that libraries give to PostgreSQL's columns.
type Invoice struct {
	ID       uuid.UUID       `gorm:"type:uuid"`
	Org      int64           `json:"-"`
	Approver uuid.NullUUID   `json:"approver" gorm:"type:uuid"`
	Email    string          `json:"email"`
	Amount   decimal.Decimal `json:"amount" gorm:"type:numeric"`
	Tags     pq.StringArray  `json:"tags" gorm:"type:text[]"`
	Folders  pq.Int64Array   `json:"folders" gorm:"type:bigint[]"`
	Watchers []string        `json:"watchers" gorm:"serializer:json;type:jsonb"`
	Address  Address         `json:"address" gorm:"embedded"`
}

func (Invoice) TableName() string { return "billing.invoices" }

// Address has an association inside an embedded struct.
type Address struct {
	CountryID *uint
	Country   *Country `json:"country"`
}

type Country struct {
	ID   uint
	Code string `json:"code"`
}

func TestTheTypesOfLibrariesAreFilteredAsTheyAreChecked(t *testing.T) {
	t.Parallel()
	db := openGORM(t, "postgres")
	must(t, db.Exec("CREATE SCHEMA billing; CREATE EXTENSION citext").Error)
	must(t, db.AutoMigrate(&Country{}, &Invoice{}))
	must(t, db.Exec("ALTER TABLE billing.invoices ALTER email TYPE citext").Error) // which the model does not show
	approver := uuid.MustParse("aaaaaaaa-0000-4000-8000-000000000000")
	invoices := []Invoice{
		{
			ID: uuid.New(), Org: 7, Approver: uuid.NullUUID{UUID: approver, Valid: true}, Email: "ann@acme.test",
			Amount: decimal.RequireFromString("99.50"), Tags: []string{"paid"}, Folders: []int64{1, 2}, Watchers: []string{"ann"},
			Address: Address{Country: &Country{Code: "NO"}},
		},
		{ID: uuid.New(), Org: 7, Email: "ANN@acme.test", Amount: decimal.RequireFromString("99.500000000000000001")},
	}
	must(t, db.Create(&invoices).Error)
	engine := engineOf(t, trackerPolicy)
	model, err := gormfilter.Protect[Invoice](db, engine, gormfilter.Config{Type: "invoice", Tenant: "Org"})
	must(t, err)

	for _, when := range []string{
		`resource.approver == "AAAAAAAA-0000-4000-8000-000000000000"`,
		`resource.email == "ann@acme.test"`,
		`resource.amount <= 99.5`,
		`resource.tags subset of ["paid"]`,
		`2 in resource.folders`,
		`subject.id in resource.watchers`,
		`resource.watchers is not null`,
		`resource.address.country.code == "NO"`,
	} {
		must(t, engine.Replace(authz.Rules(authz.Allow("invoice:read").When(cond.MustParse(when)))))
		request := authz.Request{Subject: ann, Action: "invoice:read", Resource: authz.Resource{Type: "invoice"}, Tenant: "7"}
		ctx, err := gormfilter.Authorize(t.Context(), engine, request)
		must(t, err)
		var listed []uuid.UUID
		err = db.WithContext(ctx).Model(&Invoice{}).Pluck("id", &listed).Error
		if err != nil || !slices.Equal(listed, []uuid.UUID{invoices[0].ID}) {
			t.Errorf("%s: listed %v, with the error %v", when, listed, err)
		}
		for i, invoice := range invoices {
			request.Resource, err = model.Load(t.Context(), guard.Ref{ID: invoice.ID.String(), Tenant: "7"})
			must(t, err)
			decision := engine.Check(t.Context(), request)
			if decision.Allowed != (i == 0) || decision.Err() != nil {
				t.Errorf("%s: for invoice %d, allowed is %v, with the error %v", when, i, decision.Allowed, decision.Err())
			}
		}
	}
	if _, err := model.Load(t.Context(), guard.Ref{ID: "not a uuid"}); !errors.Is(err, guard.ErrNotFound) {
		t.Errorf("an id that is no UUID: %v", err)
	}
}

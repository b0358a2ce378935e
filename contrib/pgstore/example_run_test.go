package pgstore_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/usher-authz/usher/contrib/pgstore/internal/pgtest"
	"github.com/usher-authz/usher/core/authz"
)

// An example cannot skip, so those that need a database are run from here.
func TestExamplesThatNeedADatabase(t *testing.T) {
	url := pgtest.Database(t)
	t.Setenv("USHER_STORE", url)
	pgtest.Exec(t, url, "CREATE TABLE staff (id text)")
	set := authz.Rules(authz.Allow("invoice:approve", "invoice:read").To("manager"))
	set.Roles = []authz.RoleDef{{Name: "manager", Customizable: true}}
	_, err := open(t, url).Push(t.Context(), set, byAnn)
	pgtest.Must(t, err)

	output, err := os.Create(filepath.Join(t.TempDir(), "output"))
	pgtest.Must(t, err)
	output, os.Stdout = os.Stdout, output
	ExampleStore_InTx()
	Example()
	ExampleStore_Upgrade()
	ExampleStore_SetGroup()
	ExampleStore_Holders()
	ExampleStore_SetCustomRole()
	ExampleStore_RevokeAll()
	output, os.Stdout = os.Stdout, output
	pgtest.Must(t, output.Close())
	const want = `<nil>
true
<nil>
<nil>
ann holds "maintainer" on project 7 in tenant "acme" through "web"
<nil>
1 <nil>
`
	if got, err := os.ReadFile(output.Name()); string(got) != want {
		t.Errorf("the examples printed %q (%v)", got, err)
	}
}

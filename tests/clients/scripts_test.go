package clients

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"fbsql/internal/testutil/sqllogic"
)

// inPostgres changes the one statement of the scripts that PostgreSQL does not take.
var inPostgres = strings.NewReplacer(
	"(_id ID, region STRING, qty INT, total DECIMAL(2), paid BOOL, placed TIMESTAMP, tags STRINGSET)",
	"(_id bigint PRIMARY KEY, region text, qty bigint, total numeric(19,2), "+
		"paid bool, placed timestamptz, tags text[])",
)

// TestScriptsHoldInPostgres checks the answers of the scripts that imitate clients. Package tests runs them on fbsql.
func TestScriptsHoldInPostgres(t *testing.T) {
	skipUnlessAsked(t)
	t.Parallel()
	const names = "bi_dbeaver bi_grafana bi_metabase bi_powerbi bi_superset bi_tableau cursors session"
	for _, name := range strings.Fields(names) {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join("../../testdata/sqllogic", name+".slt")
			script, err := os.ReadFile(file)
			must(t, err)
			options := sqllogic.Options{URL: newPostgresDatabase(t, name).url(), Variant: "postgres"}
			report, err := sqllogic.Run(t.Context(), file, inPostgres.Replace(string(script)), options)
			for _, failure := range report.Failures {
				t.Errorf("\n%s", failure)
			}
			must(t, err)
		})
	}
}

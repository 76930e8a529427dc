package system

import (
	"cmp"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func show(env *function.Env, v *types.Vector, i int) string {
	if v.IsNull(i) {
		return "NULL"
	}
	return string(types.AppendText(nil, &env.Env, v, i))
}

// read returns the rows of a table by column name, as text.
func read(t *testing.T, env *function.Env, table *Table) []map[string]string {
	t.Helper()
	batch, err := table.Rows(env, testServer{})
	if err != nil {
		t.Fatal(err)
	}
	all := make([]map[string]string, batch.Len)
	for i := range all {
		all[i] = map[string]string{}
		for c, column := range table.Columns {
			all[i][column.Name] = show(env, batch.Columns[c], i)
		}
	}
	return all
}

func TestEveryTableIsReadAsDeclared(t *testing.T) {
	env, oids := testEnv(t), map[uint32]string{}
	for name, d := range definitions {
		if other, taken := oids[d.OID]; taken {
			t.Errorf("%s has the OID of %s", name.name, other)
		}
		oids[d.OID] = name.name
		table := Find(name.schema, name.name)
		declared := len(strings.Fields(d.columnList))
		if len(table.Columns) != declared || len(d.position) != declared {
			t.Errorf("%s has %d columns of the %d declared", name.name, len(d.position), declared)
		}
		batch, err := table.Rows(env, testServer{})
		if err != nil || (batch.Len == 0) != (d.fill == nil) {
			t.Fatalf("%s: %d rows, error %v", name.name, batch.Len, err)
		}
		for i, column := range batch.Columns {
			if column.Len != batch.Len || column.Type != table.Columns[i].Type {
				t.Errorf("%s.%s has %d values of %s", name.name, table.Columns[i].Name, column.Len, column.Type)
			}
		}
	}
}

func TestFind(t *testing.T) {
	for _, c := range []struct {
		schema, name string
		found        bool
	}{
		{"", "pg_class", true}, {"", "fb_views", true}, {"information_schema", "tables", true},
		{"", "tables", false}, {"public", "pg_class", false}, {"pg_catalog", "nothing", false},
	} {
		if found := Find(c.schema, c.name) != nil; found != c.found {
			t.Errorf("Find(%q, %q) found: %v", c.schema, c.name, found)
		}
	}
}

// TestReferencesResolve checks the joins that drivers depend on.
func TestReferencesResolve(t *testing.T) {
	env := testEnv(t)
	env.Objects = nil // so that regproc prints as a number
	for target, references := range map[string]string{
		"pg_type": `pg_attribute.atttypid pg_type.typelem pg_type.typarray pg_proc.prorettype pg_proc.proargtypes
			pg_cast.castsource pg_operator.oprleft pg_operator.oprright pg_operator.oprresult`,
		"pg_proc": "pg_type.typinput pg_type.typoutput pg_type.typreceive pg_type.typsend pg_aggregate.aggfnoid",
		"pg_class": "pg_attribute.attrelid pg_index.indexrelid " +
			"pg_index.indrelid pg_constraint.conindid pg_attrdef.adrelid",
		"pg_namespace": "pg_class.relnamespace pg_type.typnamespace pg_proc.pronamespace pg_constraint.connamespace",
		"pg_roles":     "pg_class.relowner pg_database.datdba pg_namespace.nspowner",
		"pg_collation": "pg_attribute.attcollation pg_type.typcollation",
		"pg_am":        "pg_class.relam",
	} {
		oids := map[string]bool{"0": true, "-": true}
		for _, row := range read(t, env, Find("", target)) {
			if oids[row["oid"]] {
				t.Errorf("%s repeats OID %s", target, row["oid"])
			}
			oids[row["oid"]] = true
		}
		for reference := range strings.FieldsSeq(references) {
			table, column, _ := strings.Cut(reference, ".")
			for _, row := range read(t, env, Find("", table)) {
				if slices.ContainsFunc(strings.Fields(row[column]), func(oid string) bool { return !oids[oid] }) {
					t.Errorf("%s = %s is not in %s", reference, row[column], target)
				}
			}
		}
	}
}

// TestTables runs cases of a line "table column ... [where column pattern]" and then the rows.
func TestTables(t *testing.T) {
	env := testEnv(t)
	fans := env.Schema.Named(0, "fans")
	listings := map[string]*Table{
		"TABLES": Listing(ast.ShowTables, nil, false), "SYSTEM": Listing(ast.ShowTables, nil, true),
		"COLUMNS": Listing(ast.ShowColumns, fans, false), "DATABASES": Listing(ast.ShowDatabases, nil, false),
		"CREATE": Listing(ast.ShowCreateTable, env.Schema.Named(0, "log"), false),
	}
	for block := range strings.SplitSeq(script(t, "tables.txt"), "\n\n") {
		query, want, _ := strings.Cut(block, "\n")
		selection, condition, _ := strings.Cut(query, " where ")
		tested, pattern, _ := strings.Cut(condition, " ")
		words, wanted := strings.Fields(selection), regexp.MustCompile("^("+pattern+")$")
		table := cmp.Or(listings[words[0]], Find("", words[0]), Find("information_schema", words[0]))
		var got []string
		for _, row := range read(t, env, table) {
			var values []string
			for _, name := range words[1:] {
				values = append(values, row[name])
			}
			if wanted.MatchString(row[tested]) {
				got = append(got, strings.Join(values, "|"))
			}
		}
		if got := strings.Join(got, "\n"); got != want {
			t.Errorf("%s\n%s\nwant:\n%s", query, got, want)
		}
	}
}

// script returns a file without its comments.
func script(t *testing.T, name string) string {
	content, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(regexp.MustCompile(`(?m)^#.*\n`).ReplaceAllString(string(content), ""))
}

// TestFunctions runs lines of the form "function|type argument|... => value or SQLSTATE".
func TestFunctions(t *testing.T) {
	env := testEnv(t)
	for line := range strings.SplitSeq(script(t, "functions.txt"), "\n") {
		call, want, _ := strings.Cut(line, " => ")
		words := strings.Split(call, "|")
		got, err := callFunction(env, words[0], words[1:])
		if err != nil {
			got = string(sqlerr.From(err).Code)
		}
		if got != want {
			t.Errorf("%s => %s (%v), want %s", call, got, err, want)
		}
	}
}

func callFunction(env *function.Env, name string, written []string) (string, error) {
	args, argTypes := make([]*types.Vector, len(written)), make([]types.Type, len(written))
	for i, arg := range written {
		typeName, value, _ := strings.Cut(arg, " ")
		argTypes[i] = columnType(typeName)
		args[i] = types.NewVector(argTypes[i], 0)
		if err := types.ParseText(&env.Env, value, args[i]); err != nil {
			return "", err
		}
	}
	scalar, err := function.Resolve(name, argTypes)
	if err != nil {
		return "", err
	}
	for i, arg := range args {
		args[i] = &types.Vector{}
		if err := types.Cast(&env.Env, arg, scalar.Args[i], types.Implicit, args[i]); err != nil {
			return "", err
		}
	}
	var out types.Vector
	if err := scalar.New()(env, args, 1, &out); err != nil {
		return "", err
	}
	return show(env, &out, 0), nil
}

func BenchmarkRows(b *testing.B) {
	env := testEnv(b)
	for _, name := range []string{"pg_class", "pg_attribute", "pg_type", "pg_proc"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if _, err := Find("", name).Rows(env, testServer{}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

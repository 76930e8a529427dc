package catalog

import (
	"reflect"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

var (
	optionPattern   = regexp.MustCompile(` (min|max|timeunit|epoch|timequantum|ttl|cachetype|size) (\S+)`)
	modifierPattern = regexp.MustCompile(`\((.*)\)`)
)

// definition reads "name type [option value ...]". The type is at offset 1 and the options at 10, 11 and so on.
func definition(text string) ast.ColumnDef {
	var def ast.ColumnDef
	for i, match := range optionPattern.FindAllStringSubmatch(text, -1) {
		def.Options = append(def.Options, ast.Option{
			Pos: ast.Pos(10 + i), Name: match[1], Value: strings.Trim(match[2], "'"), HasValue: true,
		})
	}
	if match := modifierPattern.FindStringSubmatch(text); match != nil {
		for field := range strings.SplitSeq(match[1], ",") {
			mod, _ := strconv.Atoi(field)
			def.Type.Mods = append(def.Type.Mods, mod)
		}
	}
	def.Name, text, _ = strings.Cut(modifierPattern.ReplaceAllString(optionPattern.ReplaceAllString(text, ""), ""), " ")
	def.Type.Pos = 1
	def.Type.Name, def.Type.Array = strings.CutSuffix(text, "[]")
	return def
}

func declare(t *testing.T, text string) *Column {
	t.Helper()
	c, err := Declare(definition(text))
	if err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return &c
}

func TestDeclare(t *testing.T) {
	for _, c := range []struct{ text, shown, stored, ddl string }{
		{"_id bigint", "bigint", "bigint", "_id id"},
		{"_id varchar(9)", "text", "text", "_id string(9)"},
		{"c int min -50 max 50", "bigint", "bigint", ""},
		{"c integer", "integer", "bigint", ""},
		{"c decimal(2) min 0.001 max 9.999", "numeric(19,2)", "bigint", "c decimal(2) min 0.01 max 9.99"},
		{"c decimal(18,2)", "numeric(18,2)", "bigint", "c numeric(18,2)"},
		{"c numeric(19,2)", "numeric(19,2)", "text", ""},
		{"c decimal", "numeric", "text", "c numeric"},
		{"c bool", "boolean", "bigint", ""},
		{"c string cachetype lru size 10", "text", "text", ""},
		{"c id cachetype ranked", "bigint", "bigint", "c id"},
		{"c varchar(3)", "character varying(3)", "text", "c character varying(3)"},
		{"c bpchar", "character", "text", ""},
		{"c timestamp", "timestamp with time zone", "bigint", ""},
		{"c timestamp(3) timeunit 'µs'", "timestamp(3) with time zone", "bigint", "c timestamp(3)"},
		{"c timestamp timeunit 'ns' epoch '2020-01-01'", "timestamp with time zone", "bigint", ""},
		{"c timestamp without time zone", "timestamp without time zone", "bigint", ""},
		{"c timestamp[]", "timestamp with time zone[]", "text", "c timestamp with time zone[]"},
		{"c idset", "bigint[]", "bigint[]", ""},
		{"c int[]", "bigint[]", "text", "c bigint[]"},
		{"c string(2)[]", "text[]", "text", ""},
		{"c stringsetq timequantum 'md' ttl '1.5d30m'", "text[]", "text[]",
			"c stringsetq timequantum 'MD' ttl '36h30m0s'"},
		{"c idsetq timequantum 'Y' ttl '1.5µs'", "bigint[]", "bigint[]", ""},
		{"c vector(2)", "double precision[]", "text", ""},
	} {
		column := declare(t, c.text)
		if c.ddl == "" {
			c.ddl = c.text
		}
		if column.Type.String() != c.shown || column.StoredType().String() != c.stored || column.ddl() != c.ddl {
			t.Errorf("%s is %s, stored as %s, written %s", c.text, column.Type, column.StoredType(), column.ddl())
		}
		if again := declare(t, column.ddl()); !reflect.DeepEqual(again, column) {
			t.Errorf("%s is %+v, but its DDL gives %+v", c.text, column, again)
		}
	}
}

func TestDeclareRefuses(t *testing.T) {
	for _, c := range []struct {
		text   string
		code   sqlerr.Code
		offset int
	}{
		{"_id bool", "42P16", 1},
		{"_id int", "42P16", 1},
		{"c void", "42P16", 1},
		{"c nope", "42704", 1},
		{"c serial", "0A000", 1},
		{"c idset[]", "0A000", 1},
		{"c id(3)", "42601", 1},
		{"c decimal(20)", "22023", 1},
		{"c vector(0)", "22023", 1},
		{"c string(0)", "22023", 1},
		{"c int min 2 max 1", "22023", 11},
		{"c int min 1 min 1", "22023", 11},
		{"c int min 1.5", "22023", 10},
		{"c int max 9223372036854775808", "22023", 10},
		{"c id min 1", "22023", 10},
		{"c int timequantum 'YMD'", "22023", 10},
		{"c idsetq timequantum 'YH'", "22023", 10},
		{"c idsetq ttl '1h'", "22023", 10},
		{"c idsetq timequantum 'Y' ttl '60second'", "22023", 11},
		{"c idsetq timequantum 'Y' ttl '200000d'", "22023", 11},
		{"c idsetq cachetype lru", "22023", 10},
		{"c string cachetype fifo", "22023", 10},
		{"c string cachetype lru size -1", "22023", 11},
		{"c timestamp timeunit 'h'", "22023", 10},
		{"c timestamp(3) timeunit 'ns'", "22023", 10},
		{"c timestamp epoch 'soon'", "22023", 10},
	} {
		if _, err := Declare(definition(c.text)); !sqlerr.Is(err, c.code) || sqlerr.From(err).Position != c.offset+1 {
			t.Errorf("%s: got %#v, want %s at %d", c.text, err, c.code, c.offset)
		}
	}
}

func TestResolveType(t *testing.T) {
	for name, want := range map[string]types.Type{
		"int": types.Int8.Type(), "integer": types.Int4.Type(), "timestamp": types.Timestamp.Type(),
		"stringset": types.Text.Set(), "vector": types.Float8.Array(), "decimal(2)": types.NumericType(19, 2),
		"numeric(2)": types.NumericType(2, 0), "text[]": types.Text.Array(),
	} {
		if got, err := ResolveType(definition("c " + name).Type); err != nil || got != want {
			t.Errorf("%s is %#v, %v", name, got, err)
		}
	}
}

func TestColumnOfSurvivesItsDDL(t *testing.T) {
	for _, typ := range append(types.All(), types.Unknown.Type(), types.TimestampNS.Type(), types.TimestampNS.Array(),
		types.Int8.Set(), types.Text.Set(), types.Type{Kind: types.Text, Shape: types.Stamped},
		types.NumericType(9, 2), declare(t, "c string(4)").Type) {
		if c := ColumnOf("c", typ); typ.Kind != types.Void && !reflect.DeepEqual(declare(t, c.ddl()), &c) {
			t.Errorf("%s gives %+v, written %s", typ, c, c.ddl())
		}
	}
}

func TestRelationDDL(t *testing.T) {
	odd := Column{
		ID: 1, Name: `a "b"`, Type: types.Int8.Type(), Declared: "int", NotNull: true, Default: "1 + 1", Comment: "odd",
	}
	stamped := Column{
		ID: 2, Name: "select", Type: types.Int8.Set(), Declared: "idsetq", Stamped: true, Quantum: "YMD",
		TTL: time.Hour,
	}
	table := Relation{
		Name: "word-vec", Columns: []Column{*declare(t, "_id id"), odd, stamped}, KeyPartitions: 4, Comment: "it's",
		Indexes: []Index{
			{Name: "pk", Columns: []ColumnID{0, 1}, Unique: true, Primary: true, Constraint: true},
			{Name: "i", Columns: []ColumnID{2}, Method: "gin"},
		},
	}
	want := `create table "word-vec" (_id id, "a ""b""" int not null default 1 + 1, ` +
		`"select" idsetq timequantum 'YMD' ttl '1h0m0s', ` +
		`constraint pk primary key (_id, "a ""b""")) keypartitions 4 comment 'it''s';
comment on column "word-vec"."a ""b""" is 'odd';
create index i on "word-vec" using gin ("select");`
	if got := table.DDL(); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	view := Relation{Name: "v", Session: 7, Columns: []Column{{Name: "N"}}, Query: "SELECT 1"}
	if got := view.DDL(); got != `create temporary view v ("N") as SELECT 1;` {
		t.Errorf("got %s", got)
	}
}

package types

import (
	"slices"
	"strconv"
	"strings"

	"fbsql/internal/sqlerr"
)

// typesByName starts with SQL's synonyms; init adds each type's own names.
var typesByName = map[string]Type{
	"unknown":                    {},
	"int":                        {Kind: Int4},
	"float":                      {Kind: Float8},
	"decimal":                    {Kind: Numeric},
	"dec":                        {Kind: Numeric},
	"char":                       {Kind: Bpchar},
	"nchar":                      {Kind: Bpchar},
	"national char":              {Kind: Bpchar},
	"national character":         {Kind: Bpchar},
	"char varying":               {Kind: Varchar},
	"nchar varying":              {Kind: Varchar},
	"national char varying":      {Kind: Varchar},
	"national character varying": {Kind: Varchar},
}

// unsupportedTypes are the types of PostgreSQL that fbsql lacks.
var unsupportedTypes = []string{
	"aclitem", "bigserial", "bit", "bit varying", "box", "cid", "cidr", "circle", "cstring", "datemultirange",
	"daterange", "inet", "int4multirange", "int4range", "int8multirange", "int8range", "jsonb", "jsonpath",
	"line", "lseg", "macaddr", "macaddr8", "money", "nummultirange", "numrange", "path", "pg_lsn",
	"pg_node_tree", "pg_snapshot", "point", "polygon", "record", "refcursor", "regcollation", "regconfig",
	"regdictionary", "regoper", "regoperator", "regprocedure", "regrole", "serial", "serial2", "serial4",
	"serial8", "smallserial", "tid", "time with time zone", "timetz", "tsmultirange", "tsquery", "tsrange",
	"tstzmultirange", "tstzrange", "tsvector", "txid_snapshot", "varbit", "xid", "xid8", "xml",
}

// Lookup returns the type that PostgreSQL means by a name, spelled as in ast.TypeName, and the
// numbers in parentheses after it.
func Lookup(name string, mods []int) (Type, error) {
	t, ok := typesByName[name]
	limit := kinds[t.Kind].modifier
	switch {
	case !ok && slices.Contains(unsupportedTypes, name):
		return Type{}, sqlerr.Unsupported("type %s", name)
	case !ok:
		return Type{}, sqlerr.New(sqlerr.UndefinedObject, `type "%s" does not exist`, name)
	case len(mods) == 0 && t.Is(Bpchar) && name != "bpchar":
		mods = []int{1}
	case len(mods) == 0:
		return t, nil
	case name == "float" && len(mods) == 1:
		return floatOfBits(mods[0])
	case limit == nil || limit.declare == nil:
		return Type{}, sqlerr.New(sqlerr.SyntaxError, `type modifier is not allowed for type "%s"`, name)
	}
	var err error
	t.Mod, err = limit.declare(t.Kind, mods)
	return t, err
}

// ArrayOf returns the type that t[] means.
func ArrayOf(t Type) (Type, error) {
	switch {
	case t.IsList():
		return Type{}, errMultidimensional
	case t.Kind == Void || t.Kind == Unknown:
		return Type{}, sqlerr.New(sqlerr.UndefinedObject, `type "%s[]" does not exist`, t)
	}
	t.Shape = Array
	return t, nil
}

// String returns t as format_type prints it. A set prints as an array.
func (t Type) String() string {
	info := &kinds[t.Kind]
	if t.Shape == ZeroBased {
		return info.name + "vector"
	}
	name := info.sqlName
	if t.Mod != 0 && info.modifier != nil {
		at := len(name)
		if zone := strings.Index(name, " with"); zone >= 0 {
			at = zone
		}
		name = name[:at] + info.modifier.format(t) + name[at:]
	}
	if t.IsList() {
		return name + "[]"
	}
	return name
}

// parseTypeName reads a type as regtype's input spells it.
func parseTypeName(text string) (Type, error) {
	name, array := strings.CutSuffix(strings.ToLower(trimSpace(text)), "[]")
	name = strings.TrimPrefix(name, "pg_catalog.")
	var mods []int
	if before, rest, found := strings.Cut(name, "("); found {
		list, after, closed := strings.Cut(rest, ")")
		for field := range strings.SplitSeq(list, ",") {
			mod, err := strconv.Atoi(trimSpace(field))
			if err != nil || !closed {
				return Type{}, sqlerr.New(sqlerr.SyntaxError, `invalid type name "%s"`, text)
			}
			mods = append(mods, mod)
		}
		name = before + " " + after
	}
	name = strings.Join(strings.Fields(name), " ")
	if name != kinds[Char].sqlName {
		name = strings.Trim(name, `"`)
	}
	t, err := Lookup(name, mods)
	if err != nil || !array {
		return t, err
	}
	return ArrayOf(t)
}

var errModifierCount = sqlerr.New(sqlerr.InvalidParameterValue, "invalid type modifier")

func parenthesize(n int) string { return "(" + strconv.Itoa(n) + ")" }

package catalog

import (
	"cmp"

	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// FeatureBase's type names, as Column.Declared holds them.
const (
	idType         = "id"
	intType        = "int"
	decimalType    = "decimal"
	boolType       = "bool"
	stringType     = "string"
	timestampType  = "timestamp"
	idSetType      = "idset"
	stringSetType  = "stringset"
	idSetQType     = "idsetq"
	stringSetQType = "stringsetq"
	vectorType     = "vector"
)

const (
	// int64Digits is the precision of DECIMAL(s), which every int64 meets.
	int64Digits   = 19
	maxDimensions = maxValueBytes / 16
)

// unmodifiedTypes are FeatureBase's types that take no number in parentheses.
var unmodifiedTypes = map[string]types.Type{
	idType:         types.Int8.Type(),
	intType:        types.Int8.Type(),
	boolType:       types.Bool.Type(),
	stringType:     types.Text.Type(),
	idSetType:      types.Int8.Set(),
	stringSetType:  types.Text.Set(),
	idSetQType:     types.Int8.Set(),
	stringSetQType: types.Text.Set(),
	vectorType:     types.Float8.Array(),
}

// ResolveType returns the type that a cast or a parameter names.
func ResolveType(name ast.TypeName) (types.Type, error) {
	c, err := resolve(name)
	return c.InputType(), sqlerr.At(err, name.Offset())
}

// Declare returns the column that a definition describes. The caller gives it an ID, unless it is the key.
func Declare(def ast.ColumnDef) (Column, error) {
	c, err := resolveColumnType(def.Type)
	if err != nil {
		return Column{}, sqlerr.At(err, def.Type.Offset())
	}
	c.Name, c.NotNull, c.Default = def.Name, def.NotNull, def.Default
	if c.Name == KeyName && !def.NotKey && !c.becomeKey() {
		return Column{}, sqlerr.New(sqlerr.InvalidTableDefinition,
			"column %s must be of type ID or STRING, not %s", KeyName, c.Declared).At(def.Type.Offset())
	}
	c.setDefaultOptions()
	if err := c.setOptions(def.Options); err != nil {
		return Column{}, err
	}
	return c, nil
}

// ColumnOf returns a column that can hold any value of a query's column.
func ColumnOf(name string, t types.Type) Column {
	c := columnHolding(t)
	c.Name = name
	if name == KeyName {
		c.becomeKey()
	}
	c.setDefaultOptions()
	return c
}

func columnHolding(t types.Type) Column {
	switch {
	case t.Kind == types.Unknown:
		t.Kind = types.Text
	case t.Is(types.TimestampNS):
		return Column{Type: t, Declared: timestampType, TimeUnit: nanosecondUnit}
	case t.Kind == types.TimestampNS:
		t.Kind = types.TimestampTZ
	}
	switch text := t.Kind == types.Text; {
	case t.Shape == types.Stamped && text:
		return Column{Type: t.Kind.Set(), Declared: stringSetQType, Stamped: true}
	case t.Shape == types.Stamped:
		return Column{Type: t.Kind.Set(), Declared: idSetQType, Stamped: true}
	case t.Shape == types.Set && text:
		return Column{Type: t.Bare(), Declared: stringSetType}
	case t.Shape == types.Set:
		return Column{Type: t, Declared: idSetType}
	case text && t.Mod != 0 && !t.IsList():
		return Column{Type: t, Declared: stringType}
	}
	return postgresColumn(t)
}

func postgresColumn(t types.Type) Column {
	c := Column{Type: t, Declared: t.Bare().String()}
	precision, scale, limited := t.NumericLimits()
	fitsInt64 := limited && precision < int64Digits && scale >= 0 && scale < int64Digits
	if fitsInt64 && !t.IsList() {
		c.Scaled, c.Scale = true, int32(scale)
	}
	return c
}

// becomeKey makes c the record key, and reports false if its type cannot be one.
func (c *Column) becomeKey() bool {
	switch {
	case c.Type.Is(types.Int8) && c.Declared != intType:
		c.Declared = idType
	case c.Type.Is(types.Text), c.Type.Is(types.Varchar):
		c.Declared, c.Type.Kind = stringType, types.Text
	default:
		return false
	}
	c.ID, c.NotNull = KeyColumn, true
	return true
}

// resolveColumnType differs from resolve in that a plain TIMESTAMP is an instant.
func resolveColumnType(name ast.TypeName) (Column, error) {
	instant := name.Name == timestampType
	if instant {
		name.Name = types.TimestampTZ.Type().ShortName()
	}
	c, err := resolve(name)
	switch {
	case err != nil:
		return c, err
	case c.Type.Kind == types.Void || c.Type.Kind == types.Unknown:
		return c, sqlerr.New(sqlerr.InvalidTableDefinition, "a column cannot have pseudo-type %s", c.Type)
	case instant && !name.Array:
		c.Declared = timestampType
	}
	return c, nil
}

// resolve returns a column of which only the fields that follow from its type's name are set.
func resolve(name ast.TypeName) (Column, error) {
	c, err := resolveElement(name.Name, name.Mods)
	if err != nil || !name.Array {
		return c, err
	}
	t, err := types.ArrayOf(c.Type)
	return postgresColumn(t), err
}

func resolveElement(name string, mods []int) (Column, error) {
	t, unmodified := unmodifiedTypes[name]
	c := Column{Type: t, Declared: name, Stamped: name == idSetQType || name == stringSetQType}
	var err error
	switch one := len(mods) == 1; {
	case one && name == decimalType:
		c.Type, c.Scaled, c.Scale = types.NumericType(int64Digits, mods[0]), true, int32(mods[0])
		err = checkModifier("scale of DECIMAL", mods[0], 0, int64Digits)
	case one && name == vectorType:
		c.Dimensions = mods[0]
		err = checkModifier("length of VECTOR", mods[0], 1, maxDimensions)
	case one && name == stringType:
		t, err = types.Lookup("varchar", mods)
		c.Type.Mod = t.Mod
	case !unmodified:
		t, err = types.Lookup(name, mods)
		c = postgresColumn(t)
	case len(mods) > 0:
		err = sqlerr.New(sqlerr.SyntaxError, `too many type modifiers for type "%s"`, name)
	}
	return c, err
}

func checkModifier(what string, n, low, high int) error {
	if n < low || n > high {
		return sqlerr.New(sqlerr.InvalidParameterValue, "%s must be between %d and %d, not %d", what, low, high, n)
	}
	return nil
}

func (c *Column) setDefaultOptions() {
	if c.takesCache() {
		c.CacheType, c.CacheSize = defaultCacheType, defaultCacheSize
	}
	if c.isInstant() {
		c.TimeUnit = cmp.Or(c.TimeUnit, microsecondUnit)
	}
}

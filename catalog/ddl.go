package catalog

import (
	"fmt"
	"strings"

	"fbsql/internal/columnddl"
	"fbsql/internal/quote"
	"fbsql/internal/types"
)

func init() {
	columnddl.Of = func(c columnddl.Column) string { return c.(*Column).ddl() }
}

// DDL returns SQL that defines r again: one CREATE, and then a line for each index and comment that
// cannot be part of it.
func (r *Relation) DDL() string {
	create := "create "
	if r.Session != 0 {
		create += "temporary "
	}
	if r.IsView() {
		create += r.viewDDL()
	} else {
		create += r.tableDDL()
	}
	if r.OnCommit != "" {
		create += " on commit " + string(r.OnCommit)
	}
	statements := []string{create}
	comment := func(object, text string) {
		if text != "" {
			statements = append(statements, "comment on "+object+" is "+quote.Literal(text))
		}
	}
	if r.IsView() {
		comment("view "+quote.Name(r.Name), r.Comment)
	}
	for _, c := range r.Columns {
		comment("column "+quote.Name(r.Name)+"."+quote.Name(c.Name), c.Comment)
	}
	for _, index := range r.Indexes {
		if !index.Constraint {
			statements = append(statements, r.indexDDL(index))
		}
		comment("index "+quote.Name(index.Name), index.Comment)
	}
	return strings.Join(statements, ";\n") + ";"
}

func (r *Relation) viewDDL() string {
	names := make([]string, len(r.Columns))
	for i, c := range r.Columns {
		names[i] = quote.Name(c.Name)
	}
	return fmt.Sprintf("view %s (%s) as %s", quote.Name(r.Name), strings.Join(names, ", "), r.Query)
}

func (r *Relation) tableDDL() string {
	var parts []string
	for i := range r.Columns {
		parts = append(parts, r.Columns[i].ddl())
	}
	for _, index := range r.Indexes {
		kind := "unique"
		if index.Primary {
			kind = "primary key"
		}
		if index.Constraint {
			parts = append(parts, fmt.Sprintf("constraint %s %s (%s)", quote.Name(index.Name), kind,
				r.columnList(index)))
		}
	}
	ddl := fmt.Sprintf("table %s (%s)", quote.Name(r.Name), strings.Join(parts, ", "))
	if r.KeyPartitions != 0 {
		ddl += fmt.Sprintf(" keypartitions %d", r.KeyPartitions)
	}
	if r.Comment != "" {
		ddl += " comment " + quote.Literal(r.Comment)
	}
	return ddl
}

func (r *Relation) indexDDL(index Index) string {
	var unique, method string
	if index.Unique {
		unique = "unique "
	}
	if index.Method != "" {
		method = " using " + quote.Name(index.Method)
	}
	return fmt.Sprintf("create %sindex %s on %s%s (%s)", unique, quote.Name(index.Name), quote.Name(r.Name), method,
		r.columnList(index))
}

func (r *Relation) columnList(index Index) string {
	names := make([]string, len(index.Columns))
	for i, id := range index.Columns {
		names[i] = quote.Name(r.ColumnByID(id).Name)
	}
	return strings.Join(names, ", ")
}

// ddl leaves out the options that have their defaults.
func (c *Column) ddl() string {
	words := []string{quote.Name(c.Name), c.typeDDL()}
	add := func(wanted bool, more ...string) {
		if wanted {
			words = append(words, more...)
		}
	}
	if c.Min != nil {
		words = append(words, "min", c.formatStored(*c.Min))
	}
	if c.Max != nil {
		words = append(words, "max", c.formatStored(*c.Max))
	}
	add(c.TimeUnit != "" && c.TimeUnit != microsecondUnit, "timeunit", quote.Literal(c.TimeUnit))
	add(c.Epoch != "", "epoch", quote.Literal(c.Epoch))
	add(c.Quantum != "", "timequantum", quote.Literal(c.Quantum))
	add(c.TTL != 0, "ttl", quote.Literal(c.TTL.String()))
	add(c.CacheType != "" && (c.CacheType != defaultCacheType || c.CacheSize != defaultCacheSize),
		"cachetype", c.CacheType, "size", fmt.Sprint(c.CacheSize))
	isKey := c.Name == KeyName && c.ID == KeyColumn
	add(c.Name == KeyName && !isKey, "not key")
	add(c.NotNull && !isKey, "not null")
	add(c.Default != "", "default", c.Default)
	return strings.Join(words, " ")
}

func (c *Column) typeDDL() string {
	with := func(name string, n int) string { return fmt.Sprintf("%s(%d)", name, n) }
	_, unmodified := unmodifiedTypes[c.Declared]
	brackets := ""
	if c.Type.IsList() {
		brackets = "[]"
	}
	switch t := c.Type; {
	case c.Declared == decimalType:
		return with(decimalType, int(c.Scale))
	case c.Dimensions != 0:
		return with(vectorType, c.Dimensions)
	case c.isInstant() && t.Mod != 0:
		return with(timestampType, int(t.Mod-1))
	case t.Kind == types.Text && t.Mod != 0:
		return with(stringType, t.MaxLength()) + brackets
	case t.Kind == types.Bpchar && t.Mod == 0:
		// A bare "character" would mean character(1).
		return t.ShortName() + brackets
	case unmodified || c.isInstant():
		return c.Declared
	}
	return c.Type.String()
}

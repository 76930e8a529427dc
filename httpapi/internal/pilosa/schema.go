package pilosa

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// Index describes an index.
type Index struct {
	Name       string       `json:"name"`
	Options    IndexOptions `json:"options"`
	ShardWidth int          `json:"shardWidth"`
	Fields     []Field      `json:"fields"`
}

// IndexOptions are an index's options. TrackExistence is only recorded: a table always knows its records.
type IndexOptions struct {
	Keys           bool `json:"keys"`
	TrackExistence bool `json:"trackExistence"`
}

// Field describes a field.
type Field struct {
	Name    string       `json:"name"`
	Options FieldOptions `json:"options"`
}

// FieldOptions are a field's options. Those that are not given, or do not apply, are empty.
type FieldOptions struct {
	Type        string `json:"type"`
	Keys        bool   `json:"keys"`
	CacheType   string `json:"cacheType,omitempty"`
	CacheSize   *int   `json:"cacheSize,omitempty"`
	TimeQuantum string `json:"timeQuantum,omitempty"`
	Min         *int64 `json:"min,omitempty"`
	Max         *int64 `json:"max,omitempty"`
	// TTL is FeatureBase's, and a duration such as "24h".
	TTL            string `json:"ttl,omitempty"`
	NoStandardView bool   `json:"noStandardView,omitempty"`
}

// The options that SQL lacks, which are kept as attributes.
const (
	untracked = "untracked"
	uncached  = "uncached"
)

// Indexes describes every index, in order of name.
func (tx *Tx) Indexes() ([]Index, error) {
	indexes := []Index{}
	for _, table := range tx.Conn.Schema().Relations() {
		if !isIndex(table) {
			continue
		}
		described, err := tx.Index(table.Name)
		if err == nil {
			indexes = append(indexes, described)
		} else if !sqlerr.Is(err, sqlerr.UndefinedTable) { // It may have been dropped meanwhile.
			return nil, err
		}
	}
	slices.SortFunc(indexes, func(a, b Index) int { return cmp.Compare(a.Name, b.Name) })
	return indexes, nil
}

// Index describes one index, with its fields in order of name.
func (tx *Tx) Index(name string) (Index, error) {
	in, err := tx.index(name)
	if err != nil {
		return Index{}, err
	}
	options, err := in.options()
	described := Index{
		name, IndexOptions{in.keyed, options[catalog.KeyColumn][untracked] == nil}, ShardWidth, []Field{},
	}
	for _, column := range in.table.Columns {
		if f, err := in.field(column.Name); err == nil {
			described.Fields = append(described.Fields, Field{column.Name, f.options(options[column.ID])})
		}
	}
	slices.SortFunc(described.Fields, func(a, b Field) int { return cmp.Compare(a.Name, b.Name) })
	return described, err
}

func (f *field) options(kept Attrs) FieldOptions {
	o, c := FieldOptions{Type: f.kind, Keys: f.keyed}, f.column
	switch {
	case f.kind == timeField:
		o.TimeQuantum = c.Periods()
		if c.TTL != 0 {
			o.TTL = c.TTL.String()
		}
	case f.kind == intField:
		low, high := f.bounds()
		o.Min, o.Max = &low, &high
	case kept[uncached] != nil:
		o.CacheType, o.CacheSize = "none", new(0)
	case f.kind != boolField:
		o.CacheType, o.CacheSize = c.CacheType, new(c.CacheSize)
	}
	return o
}

var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,229}$`)

func checkName(name string) error {
	if !validName.MatchString(name) {
		return sqlerr.New(sqlerr.InvalidName,
			"invalid name %.300q: it must match [a-z][a-z0-9_-]* and have at most 230 characters", name)
	}
	return nil
}

func memberType(keys bool) string {
	if keys {
		return "STRING"
	}
	return "ID"
}

// CreateIndex fails with 42P07 if the name is taken.
func (tx *Tx) CreateIndex(name string, o IndexOptions) error {
	err := checkName(name)
	if err != nil {
		return err
	} else if name == catalog.AttributesTable {
		return sqlerr.New(sqlerr.ReservedName, "the name %q is reserved", name)
	}
	_, err = tx.exec(fmt.Sprintf("CREATE TABLE %s (_id %s)", qualified(name), memberType(o.Keys)))
	if sqlerr.Is(err, sqlerr.DuplicateTable) {
		return sqlerr.New(sqlerr.DuplicateTable, "index already exists")
	} else if err != nil || o.TrackExistence {
		return err
	}
	in, err := tx.index(name)
	if err != nil {
		return err
	}
	return in.keepOption(catalog.KeyColumn, untracked)
}

// CreateField fails with 42701 if the name is taken.
func (tx *Tx) CreateField(indexName, name string, o FieldOptions) error {
	in, err := tx.index(indexName)
	if err != nil {
		return err
	}
	if err := checkName(name); err != nil {
		return err
	}
	cached := o.CacheType != "none"
	if !cached {
		o.CacheType, o.CacheSize = "ranked", nil
	}
	declaration, err := o.declaration()
	if err != nil {
		return err
	}
	_, err = tx.exec(fmt.Sprintf("ALTER TABLE %s ADD COLUMN %s %s", qualified(in.table.Name), quote.Name(name),
		declaration))
	if sqlerr.Is(err, sqlerr.DuplicateColumn) {
		return sqlerr.New(sqlerr.DuplicateColumn, "field already exists")
	} else if err != nil || cached {
		return err
	}
	in, f, err := tx.indexAndField(indexName, name)
	if err != nil {
		return err
	}
	return in.keepOption(f.column.ID, uncached)
}

func isGiven[T int | int64](option *T) bool { return option != nil && *option != 0 }

// declaration returns the SQL for a column's type and options. An option that is zero counts as left out, since some
// clients send them all.
func (o FieldOptions) declaration() (string, error) {
	kind := cmp.Or(o.Type, setField)
	cached := kind == setField || kind == mutexField
	expires := o.TTL != "" && o.TTL != "0" && o.TTL != "0s"
	switch {
	case !cached && kind != timeField && kind != intField && kind != boolField:
		return "", invalid("invalid field type %q", kind)
	case !cached && (o.CacheType != "" || isGiven(o.CacheSize)):
		return "", invalid("cacheType and cacheSize do not apply to field type %s", kind)
	case kind != intField && (isGiven(o.Min) || isGiven(o.Max)):
		return "", invalid("min and max do not apply to field type %s", kind)
	case kind != timeField && o.TimeQuantum != "":
		return "", invalid("timeQuantum does not apply to field type %s", kind)
	case kind != timeField && expires:
		return "", invalid("ttl does not apply to field type %s", kind)
	case o.NoStandardView:
		return "", sqlerr.Unsupported("noStandardView").
			WithHint("Leave it out: without times, Row() gives the columns of all times.")
	case kind == timeField && o.TimeQuantum == "":
		return "", invalid("timeQuantum is required for field type time")
	case kind == timeField:
		declaration := memberType(o.Keys) + "SETQ TIMEQUANTUM " + quote.Literal(o.TimeQuantum)
		if expires {
			declaration += " TTL " + quote.Literal(o.TTL)
		}
		return declaration, nil
	case cached:
		return o.cachedDeclaration(kind)
	case o.Keys:
		return "", invalid("keys does not apply to field type %s", kind)
	case kind == boolField:
		return "BOOL", nil
	}
	declaration := "INT"
	if o.Min != nil {
		declaration += fmt.Sprintf(" MIN %d", *o.Min)
	}
	if o.Max != nil {
		declaration += fmt.Sprintf(" MAX %d", *o.Max)
	}
	return declaration, nil
}

func (o FieldOptions) cachedDeclaration(kind string) (string, error) {
	declaration, cache := memberType(o.Keys), cmp.Or(o.CacheType, "ranked")
	if kind == setField {
		declaration += "SET"
	}
	if cache != "ranked" && cache != "lru" {
		return "", invalid("invalid cacheType %q: it must be ranked, lru or none", cache)
	}
	declaration += " CACHETYPE " + cache
	if isGiven(o.CacheSize) {
		declaration += fmt.Sprintf(" SIZE %d", *o.CacheSize)
	}
	return declaration, nil
}

// DeleteIndex drops the table, and with it its attributes.
func (tx *Tx) DeleteIndex(name string) error {
	in, err := tx.index(name)
	if err == nil {
		_, err = tx.exec("DROP TABLE " + qualified(in.table.Name))
	}
	return err
}

// DeleteField drops the column, and with it its attributes.
func (tx *Tx) DeleteField(indexName, name string) error {
	in, f, err := tx.indexAndField(indexName, name)
	if err == nil {
		_, err = tx.exec("ALTER TABLE " + qualified(in.table.Name) + " DROP COLUMN " + quote.Name(f.column.Name))
	}
	return err
}

// LastShards returns the highest shard of each index.
func (tx *Tx) LastShards() (map[string]int64, error) {
	indexes, err := tx.Indexes()
	last := map[string]int64{}
	for _, described := range indexes {
		last[described.Name] = 0
		if described.Options.Keys {
			continue
		}
		found, err := tx.query(1, "SELECT coalesce(max(_id), 0) FROM "+qualified(described.Name))
		if err != nil {
			return nil, err
		}
		last[described.Name] = found[0].IDs[0] / ShardWidth
	}
	return last, err
}

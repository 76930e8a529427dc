// Package object presents fbsql's definitions as PostgreSQL's catalog objects: schemas, relations
// and indexes, with their OIDs and names. The virtual tables list them and the catalog functions
// look them up, so the two always agree. Everything is safe for concurrent use once init has run,
// and what is returned is only to be read.
package object

import (
	"strconv"
	"sync"

	"fbsql/catalog"
)

// The OIDs of the schemas. A connection sees only its own temporary one, so all share a number.
const (
	Catalog           uint32 = 11
	Public            uint32 = 2200
	InformationSchema uint32 = 13207
	Temporary         uint32 = uint32(catalog.FirstRelationID) - 1
)

// The OIDs of the one database and its one tablespace. Tools hide databases with a lower number.
const (
	Database   uint32 = uint32(catalog.FirstRelationID)
	Tablespace uint32 = 1663
)

// TablespaceName is the name of the one tablespace.
const TablespaceName = "pg_default"

// Kind is pg_class.relkind.
type Kind byte

// The kinds of Class.
const (
	Table Kind = 'r'
	View  Kind = 'v'
	Index Kind = 'i'
)

// Class is a row of pg_class: a table, view or index, of a user's or of the system's.
type Class struct {
	OID       uint32
	Name      string
	Namespace uint32
	Kind      Kind
	// Relation is the table or view itself, or the table of an Index.
	Relation *catalog.Relation
	Index    *catalog.Index
}

// IsSystem reports whether c is a virtual table.
func (c Class) IsSystem() bool { return c.OID < uint32(catalog.FirstRelationID) }

// IsStored reports whether c is a user's table.
func (c Class) IsStored() bool { return c.Kind == Table && !c.IsSystem() }

// IsConstraint reports whether c is the index of a constraint, which has the same name and OID.
func (c Class) IsConstraint() bool { return c.Kind == Index && c.Index.Constraint }

// Comment returns what COMMENT ON gave c.
func (c Class) Comment() string {
	if c.Kind == Index {
		return c.Index.Comment
	}
	return c.Relation.Comment
}

// Columns returns c's attributes. Each one's number is its position, counted from 1.
func (c Class) Columns() []catalog.Column {
	if c.Kind != Index {
		return c.Relation.Columns
	}
	columns := make([]catalog.Column, len(c.Index.Columns))
	for i, id := range c.Index.Columns {
		indexed := c.Relation.ColumnByID(id)
		columns[i] = catalog.Column{Name: indexed.Name, Type: indexed.Type}
	}
	return columns
}

// Builtin declares a virtual table.
type Builtin struct {
	OID       uint32
	Name      string
	Namespace uint32
	Kind      Kind
	// Relation is a function so that start-up need not build the columns.
	Relation func() *catalog.Relation
}

func (b *Builtin) class() Class {
	return Class{OID: b.OID, Name: b.Name, Namespace: b.Namespace, Kind: b.Kind, Relation: b.Relation()}
}

type qualifiedName struct {
	namespace uint32
	name      string
}

var (
	builtins       []*Builtin
	builtinsByOID  = map[uint32]*Builtin{}
	builtinsByName = map[qualifiedName]*Builtin{}
)

// Declare adds a virtual table to every Scope. Only init may call it.
func Declare(b *Builtin) {
	builtins = append(builtins, b)
	builtinsByOID[b.OID] = b
	builtinsByName[qualifiedName{b.Namespace, b.Name}] = b
}

// Scope is the objects that one connection sees in one version of the schema.
type Scope struct {
	schema  *catalog.Schema
	session int32
	path    Path
	// order is where a name without a schema is sought.
	order []uint32

	once    sync.Once
	listing *listing
}

// listing holds what takes a pass over all relations to compute. It is built on first use, since most statements never
// need it.
type listing struct {
	classes      []Class
	indexByOID   map[uint32]Class
	indexByName  map[qualifiedName]Class
	hasTemporary bool
}

// NewScope returns what the connection with this process id sees. A nil schema is empty.
func NewScope(schema *catalog.Schema, session int32, path Path) *Scope {
	if schema == nil {
		schema = &catalog.Schema{}
	}
	return &Scope{schema: schema, session: session, path: path, order: path.searchOrder()}
}

// At returns what the same connection sees in a version of the schema.
func (s *Scope) At(schema *catalog.Schema) *Scope {
	if s.schema == schema {
		return s
	}
	return NewScope(schema, s.session, s.path)
}

func (s *Scope) sees(r *catalog.Relation) bool {
	return r != nil && (r.Session == 0 || r.Session == s.session)
}

func classOf(r *catalog.Relation) Class {
	c := Class{OID: uint32(r.ID), Name: r.Name, Namespace: Public, Kind: Table, Relation: r}
	if r.IsView() {
		c.Kind = View
	}
	if r.Session != 0 {
		c.Namespace = Temporary
	}
	return c
}

func (s *Scope) list() *listing {
	s.once.Do(func() {
		s.listing = &listing{indexByOID: map[uint32]Class{}, indexByName: map[qualifiedName]Class{}}
		for _, r := range s.schema.Relations() {
			if s.sees(r) && !r.HoldsAttributes() {
				s.listing.classes = append(s.listing.classes, classOf(r))
				s.listing.hasTemporary = s.listing.hasTemporary || r.Session != 0
			}
		}
		s.listIndexes()
	})
	return s.listing
}

// UserClasses returns the tables and views in order of creation, and then their indexes.
func (s *Scope) UserClasses() []Class { return s.list().classes }

// Classes returns UserClasses and then the virtual tables.
func (s *Scope) Classes() []Class {
	users := s.UserClasses()
	all := append(make([]Class, 0, len(users)+len(builtins)), users...)
	for _, b := range builtins {
		all = append(all, b.class())
	}
	return all
}

// Class returns the table, view or index with this OID.
func (s *Scope) Class(oid uint32) (Class, bool) {
	if b := builtinsByOID[oid]; b != nil {
		return b.class(), true
	}
	if r := s.schema.ByID(catalog.RelationID(oid)); s.sees(r) {
		return classOf(r), true
	}
	c, found := s.list().indexByOID[oid]
	return c, found
}

// Namespaces returns the OIDs of the schemas. The temporary one exists while it holds something.
func (s *Scope) Namespaces() []uint32 {
	all := []uint32{Catalog, Public, InformationSchema}
	if s.list().hasTemporary {
		all = append(all, Temporary)
	}
	return all
}

// NamespaceName returns the name of one of Namespaces.
func (s *Scope) NamespaceName(oid uint32) string {
	if oid == Temporary {
		return "pg_temp_" + strconv.Itoa(int(s.session))
	}
	return FixedNamespaceName(oid)
}

// FixedNamespaceName returns the name by which every connection knows a schema.
func FixedNamespaceName(oid uint32) string {
	switch oid {
	case Catalog:
		return "pg_catalog"
	case InformationSchema:
		return "information_schema"
	case Temporary:
		return "pg_temp"
	}
	return "public"
}

// NamespaceComment returns the description of a schema, which is empty for most.
func NamespaceComment(oid uint32) string {
	switch oid {
	case Catalog:
		return "system catalog schema"
	case Public:
		return "standard public schema"
	}
	return ""
}

package object

import (
	"slices"
	"strings"

	"fbsql/internal/sqlerr"
)

// DefaultPath is search_path until it is set.
const DefaultPath = `"$user", public`

// Path is the schemas that search_path names, in order, without those that cannot exist.
type Path []uint32

var namespacesByName = map[string]uint32{
	"pg_catalog": Catalog, "public": Public, "information_schema": InformationSchema, "pg_temp": Temporary,
}

// ParsePath reads a value of search_path, and reports whether it is a list of names.
func ParsePath(text string) (path Path, ok bool) {
	for rest := strings.TrimLeft(text, blanks); rest != ""; {
		name, after := cutPart(rest, ',')
		if len(after) == len(rest) {
			return nil, false
		}
		if oid, known := namespacesByName[name]; known && !slices.Contains(path, oid) {
			path = append(path, oid)
		}
		after, more := strings.CutPrefix(strings.TrimLeft(after, blanks), ",")
		rest = strings.TrimLeft(after, blanks)
		if more == (rest == "") {
			return nil, false
		}
	}
	return path, true
}

// searchOrder puts first the two schemas that are searched even if p leaves them out.
func (p Path) searchOrder() []uint32 {
	implied := slices.DeleteFunc([]uint32{Temporary, Catalog}, func(oid uint32) bool { return slices.Contains(p, oid) })
	return append(implied, p...)
}

// CurrentSchemas returns the names of the schemas in the path that exist, and if asked those that it implies.
func (s *Scope) CurrentSchemas(implied bool) (names []string) {
	for _, oid := range s.order {
		if (implied || slices.Contains(s.path, oid)) && (oid != Temporary || s.list().hasTemporary) {
			names = append(names, s.NamespaceName(oid))
		}
	}
	return names
}

// SchemaOf returns the schema that the bare name of a table or view implies, or "" if the path has
// no such relation. The temporary schema is "pg_temp".
func (s *Scope) SchemaOf(name string) string {
	for _, namespace := range s.order {
		if _, found := s.relationIn(namespace, name); found {
			return FixedNamespaceName(namespace)
		}
	}
	return ""
}

// CreationSchema returns the schema that the bare name of a new table or view implies.
func (s *Scope) CreationSchema() (string, error) {
	if len(s.path) == 0 {
		return "", sqlerr.New(sqlerr.InvalidSchemaName, "no schema has been selected to create in")
	}
	return FixedNamespaceName(s.path[0]), nil
}

package object

import (
	"strings"

	"fbsql/internal/quote"
	"fbsql/internal/sqlerr"
)

// Namespace returns the OID of the schema with this name.
func (s *Scope) Namespace(name string) (uint32, error) {
	for _, oid := range s.Namespaces() {
		if name == s.NamespaceName(oid) || oid == Temporary && name == "pg_temp" {
			return oid, nil
		}
	}
	return 0, sqlerr.New(sqlerr.InvalidSchemaName, `schema "%s" does not exist`, name)
}

// Resolve returns what regclass's input means: a name as SQL writes it, with or without a schema.
func (s *Scope) Resolve(text string) (Class, error) {
	schema, name, err := SplitName(text)
	if err != nil {
		return Class{}, err
	}
	namespaces, written := s.order, name
	if schema != "" {
		namespace, err := s.Namespace(schema)
		if err != nil {
			return Class{}, err
		}
		namespaces, written = []uint32{namespace}, schema+"."+name
	}
	if c, found := s.search(namespaces, name); found {
		return c, nil
	}
	return Class{}, sqlerr.New(sqlerr.UndefinedTable, `relation "%s" does not exist`, written)
}

func (s *Scope) search(namespaces []uint32, name string) (Class, bool) {
	for _, namespace := range namespaces {
		if c, found := s.relationIn(namespace, name); found {
			return c, true
		}
		if c, found := s.list().indexByName[qualifiedName{namespace, name}]; found {
			return c, true
		}
	}
	return Class{}, false
}

// relationIn finds a table or view, which unlike an index can be found without building the listing.
func (s *Scope) relationIn(namespace uint32, name string) (Class, bool) {
	if b := builtinsByName[qualifiedName{namespace, name}]; b != nil {
		return b.class(), true
	}
	for _, session := range []int32{0, s.session} {
		if r := s.schema.Named(session, name); r != nil && classOf(r).Namespace == namespace {
			return classOf(r), true
		}
	}
	return Class{}, false
}

// IsVisible reports whether c's name means c without a schema.
func (s *Scope) IsVisible(c Class) bool {
	found, _ := s.search(s.order, c.Name)
	return found.OID == c.OID
}

// ShortestName returns c as regclass prints it: with its schema only if it needs it.
func (s *Scope) ShortestName(c Class) string {
	if s.IsVisible(c) {
		return quote.Name(c.Name)
	}
	return s.qualifiedName(c)
}

func (s *Scope) qualifiedName(c Class) string {
	return s.NamespaceName(c.Namespace) + "." + quote.Name(c.Name)
}

const blanks = " \t\n\r\f"

// SplitName reads [[database.]schema.]name. The one database answers to any name.
func SplitName(text string) (schema, name string, err error) {
	const maxParts = 3
	rest := text
	for range maxParts {
		schema = name
		name, rest = cutPart(strings.TrimLeft(rest, blanks), '.')
		rest = strings.TrimLeft(rest, blanks)
		switch {
		case name == "" || rest != "" && rest[0] != '.':
			return "", "", sqlerr.New(sqlerr.InvalidName, `invalid name syntax: "%s"`, text)
		case rest == "":
			return schema, name, nil
		}
		rest = rest[1:]
	}
	return "", "", sqlerr.New(sqlerr.SyntaxError, "improper qualified name (too many dotted names): %s", text)
}

// cutPart returns an empty name if s does not start with one. Unlike SQL's, a bare one may hold any
// character but a blank or the separator.
func cutPart(s string, separator rune) (name, rest string) {
	if !strings.HasPrefix(s, `"`) {
		end := strings.IndexAny(s, blanks+string(separator))
		if end < 0 {
			end = len(s)
		}
		return strings.Map(lowerASCII, s[:end]), s[end:]
	}
	for at := 1; at < len(s); at++ {
		if strings.HasPrefix(s[at:], `""`) {
			at++
		} else if s[at] == '"' {
			return strings.ReplaceAll(s[1:at], `""`, `"`), s[at+1:]
		}
	}
	return "", s
}

func lowerASCII(r rune) rune {
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

package catalog

import (
	"cmp"
	"iter"
	"maps"
	"slices"

	"fbsql/internal/sqlerr"
)

// Schema is an immutable set of relations and users. The zero Schema is empty. Two that are the same pointer
// hold the same definitions, which is how cached plans are known to be current.
type Schema struct {
	byID   map[RelationID]*Relation
	byName map[relationName]*Relation
	users  []User
}

type relationName struct {
	session int32
	name    string
}

// Named returns the relation of this name among a connection's temporary ones, or among the
// permanent ones if session is 0. It returns nil if there is none.
func (s *Schema) Named(session int32, name string) *Relation {
	return s.byName[relationName{session, name}]
}

// Find returns what a name means to a connection, whose temporary relations hide permanent ones.
func (s *Schema) Find(session int32, name string) *Relation {
	return cmp.Or(s.Named(session, name), s.Named(0, name))
}

// ByID returns the relation with this id, or nil.
func (s *Schema) ByID(id RelationID) *Relation { return s.byID[id] }

// Relations returns all relations in order of creation.
func (s *Schema) Relations() []*Relation {
	return slices.SortedFunc(maps.Values(s.byID), func(a, b *Relation) int { return cmp.Compare(a.ID, b.ID) })
}

// All yields the relations in no order, which is cheaper than Relations.
func (s *Schema) All() iter.Seq[*Relation] { return maps.Values(s.byID) }

// CheckAcyclic fails with 42P17 if reading a view leads to one that reads itself. Commits refuse such views, but
// data of format 1 may hold them.
func (s *Schema) CheckAcyclic(view *Relation) error {
	// isOpen has the views that were reached, and says which of them are on the present path.
	isOpen := map[RelationID]bool{}
	var visit func(view *Relation) error
	visit = func(view *Relation) error {
		isOpen[view.ID] = true
		for _, read := range view.Reads {
			source := s.ByID(read.Relation)
			open, reached := isOpen[read.Relation]
			if open {
				return sqlerr.New(sqlerr.InvalidObjectDefinition, "view %q reads itself", source.Name).
					WithHint("Replace it, or remove it with DROP VIEW ... CASCADE.")
			}
			if reached || source == nil || !source.IsView() {
				continue
			}
			if err := visit(source); err != nil {
				return err
			}
		}
		isOpen[view.ID] = false
		return nil
	}
	return visit(view)
}

// With returns s without the relations dropped, and with those put added or replacing their ids'.
func (s *Schema) With(put []*Relation, dropped []RelationID) *Schema {
	next := &Schema{byID: map[RelationID]*Relation{}, byName: map[relationName]*Relation{}, users: s.users}
	maps.Copy(next.byID, s.byID)
	for _, id := range dropped {
		delete(next.byID, id)
	}
	for _, r := range put {
		next.byID[r.ID] = r
	}
	for _, r := range next.byID {
		next.byName[relationName{r.Session, r.Name}] = r
	}
	return next
}

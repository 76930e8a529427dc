package ddl

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/planner/internal/bind"
	"fbsql/planner/internal/expr"
)

func (d *definer) createView(s *ast.CreateView) {
	var reads []catalog.Dependency
	d.Reads = &reads
	origin := d.newOrigin()
	rows := d.ToColumns(d.BindQuery(s.Query))
	d.Reads, d.Defining = nil, nil
	bind.Rename(rows.Fields, s.Columns, s.Name.Name, s)
	temporary := s.Temporary || slices.ContainsFunc(reads, func(read catalog.Dependency) bool {
		return d.Env.Schema.ByID(read.Relation).Session != 0
	})

	var view *catalog.Relation
	if s.Alter || s.OrReplace && d.FindRelation(s.Name) != nil {
		view = d.existing(ast.ViewObject, s.Name, false).Clone()
		if temporary && view.Session == 0 {
			expr.Fail(s, sqlerr.InvalidTableDefinition, "view %q is not temporary, so it cannot read what is",
				view.Name)
		}
	} else {
		view = d.newRelation(s.Name, temporary, s.IfNotExists)
		if view == nil {
			return
		}
	}
	view.Query, view.Reads, view.Columns, view.LastColumn = s.Text, reads, nil, 0
	view.Origin = origin
	for _, f := range rows.Fields {
		addColumn(view, catalog.ColumnOf(f.Name, f.Value.Type), s)
		view.Columns[len(view.Columns)-1].Type = f.Value.Type
		view.Columns[len(view.Columns)-1].Type.KeepsStamps = false
	}
	for i, read := range reads {
		reads[i] = read.BoundTo(d.Env.Schema.ByID(read.Relation))
	}
	d.put(view)
	if d.Env.Schema.CheckAcyclic(view) != nil {
		expr.Fail(s, sqlerr.InvalidObjectDefinition, "view %q would read itself", view.Name)
	}
	d.rebindDependentViews(view, s)
}

// rebindDependentViews fails unless the views that depend on a changed view still bind, and records its new columns in
// those that read it directly.
func (d *definer) rebindDependentViews(view *catalog.Relation, at ast.Node) {
	readers := map[catalog.RelationID][]*catalog.Relation{}
	for _, other := range d.Env.Schema.Relations() {
		for _, read := range other.Reads {
			readers[read.Relation] = append(readers[read.Relation], other)
		}
	}
	rebound := map[catalog.RelationID]bool{}
	for queue := slices.Clone(readers[view.ID]); len(queue) > 0; queue = queue[1:] {
		reader := queue[0]
		if rebound[reader.ID] {
			continue
		}
		rebound[reader.ID], queue = true, append(queue, readers[reader.ID]...)
		d.BindView(reader, at)
		reads, isStale := slices.Clone(reader.Reads), false
		for i, read := range reads {
			if read.Relation == view.ID && (len(read.Types) == 0 || !read.Fits(view)) {
				reads[i], isStale = read.BoundTo(view), true
			}
		}
		if isStale {
			reader = reader.Clone()
			reader.Reads = reads
			d.store(reader)
		}
	}
}

func (d *definer) drop(s *ast.Drop) {
	var dropped []*catalog.Relation
	for _, name := range s.Names {
		if s.Kind == ast.IndexObject {
			d.dropIndex(name, s.IfExists)
		} else if relation := d.existing(s.Kind, name, s.IfExists); relation != nil {
			dropped = append(dropped, relation)
		}
	}
	for _, relation := range dropped {
		d.remove(relation)
	}
	for _, relation := range dropped {
		d.dropAttributes(relation, nil)
		d.dropDependentViews(relation.Name, s.Cascade, s, func(read catalog.Dependency) bool {
			return read.Relation == relation.ID
		})
	}
}

func (d *definer) remove(relation *catalog.Relation) {
	d.Env.Schema = d.Env.Schema.With(nil, []catalog.RelationID{relation.ID})
	d.steps = append(d.steps, plan.Step{Drop: relation.ID})
}

// dropDependentViews drops the views that read what is being dropped, or fails unless told to cascade.
func (d *definer) dropDependentViews(what string, cascade bool, at ast.Node, reads func(catalog.Dependency) bool) {
	for _, view := range d.Env.Schema.Relations() {
		if !slices.ContainsFunc(view.Reads, reads) || d.Env.Schema.ByID(view.ID) == nil {
			continue
		}
		if !cascade {
			expr.Check(at, sqlerr.New(sqlerr.DependentObjectsStillExist, "cannot drop %s because view %s depends on it",
				what, view.Name).
				WithHint("Use DROP ... CASCADE to drop the dependent objects too."))
		}
		d.steps = append(d.steps,
			plan.Step{Notice: sqlerr.New(sqlerr.SuccessfulCompletion, "drop cascades to view %s", view.Name)})
		d.remove(view)
		d.dropDependentViews(view.Name, true, at, func(read catalog.Dependency) bool {
			return read.Relation == view.ID
		})
	}
}

// newOrigin returns the present statement's time zone and time. Binding then records in it the tables that regclass
// literals name.
func (d *definer) newOrigin() *catalog.Origin {
	d.Defining = &catalog.Origin{Zone: d.Env.Zone.String(), Time: d.Env.Now.UTC()}
	return d.Defining
}

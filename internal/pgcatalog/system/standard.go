package system

import (
	"fmt"
	"maps"
	"slices"
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// What information_schema tells of schemas, tables, views and constraints.
func init() {
	standardView(13227, "information_schema_catalog_name", fillCatalogName, "catalog_name:name")
	standardView(13382, "schemata", fillSchemata, `
		catalog_name schema_name schema_owner default_character_set_catalog default_character_set_schema
		default_character_set_name:name sql_path:varchar`)
	standardView(13250, "character_sets", fillCharacterSets, `
		character_set_catalog character_set_schema character_set_name=UTF8 character_repertoire=UCS form_of_use=UTF8
		default_collate_catalog default_collate_schema=pg_catalog default_collate_name=C:name`)
	standardView(13265, "collations", fillStandardCollations, `
		collation_catalog collation_schema=pg_catalog collation_name:name pad_attribute:varchar`)
	standardView(13425, "tables", fillStandardTables, `
		table_catalog table_schema table_name:name table_type:varchar self_referencing_column_name:name
		reference_generation:varchar user_defined_type_catalog user_defined_type_schema user_defined_type_name:name
		is_insertable_into is_typed=NO commit_action:varchar`)
	standardView(13295, "columns", fillStandardColumns, `
		table_catalog table_schema table_name column_name:name ordinal_position:int4 column_default is_nullable
		data_type:varchar character_maximum_length character_octet_length numeric_precision numeric_precision_radix
		numeric_scale datetime_precision:int4 interval_type:varchar interval_precision:int4 character_set_catalog
		character_set_schema character_set_name collation_catalog collation_schema collation_name domain_catalog
		domain_schema domain_name udt_catalog udt_schema udt_name scope_catalog scope_schema scope_name:name
		maximum_cardinality:int4 dtd_identifier:name is_self_referencing=NO is_identity=NO identity_generation
		identity_start identity_increment identity_maximum identity_minimum identity_cycle=NO is_generated=NEVER
		generation_expression is_updatable:varchar`)
	standardView(13493, "element_types", fillElementTypes, `
		object_catalog object_schema object_name:name object_type=TABLE:varchar collection_type_identifier:name
		data_type:varchar character_maximum_length character_octet_length:int4 character_set_catalog
		character_set_schema character_set_name collation_catalog collation_schema collation_name:name numeric_precision
		numeric_precision_radix numeric_scale datetime_precision:int4 interval_type:varchar interval_precision:int4
		domain_default:varchar udt_catalog udt_schema udt_name scope_catalog scope_schema scope_name:name
		maximum_cardinality:int4 dtd_identifier:name`)
	standardView(13483, "views", fillStandardViews, `
		table_catalog table_schema table_name:name view_definition check_option=NONE is_updatable=NO
		is_insertable_into=NO is_trigger_updatable=NO is_trigger_deletable=NO is_trigger_insertable_into=NO:varchar`)
	standardView(13478, "view_table_usage", fillViewTables, `
		view_catalog view_schema view_name table_catalog table_schema table_name:name`)
	standardView(13468, "view_column_usage", fillViewColumns, `
		view_catalog view_schema view_name table_catalog table_schema table_name column_name:name`)
	standardView(13411, "table_constraints", fillTableConstraints, `
		constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name:name constraint_type
		is_deferrable=NO initially_deferred=NO enforced=YES nulls_distinct:varchar`)
	standardView(13260, "check_constraints", fillCheckConstraints, `
		constraint_catalog constraint_schema constraint_name:name check_clause:varchar`)
	standardView(13329, "key_column_usage", fillKeyColumns, `
		constraint_catalog constraint_schema constraint_name table_catalog table_schema table_name column_name:name
		ordinal_position position_in_unique_constraint:int4`)
	standardView(13300, "constraint_column_usage", fillConstraintColumns, `
		table_catalog table_schema table_name column_name constraint_catalog constraint_schema constraint_name:name`)
	standardView(13305, "constraint_table_usage", fillConstraintTables, `
		table_catalog table_schema table_name constraint_catalog constraint_schema constraint_name:name`)
}

// qualified sets the three columns by which the standard names an object, such as table_catalog,
// table_schema and table_name.
func (r *rows) qualified(prefix string, namespace uint32, name string) *rows {
	return r.database(prefix+"_catalog").schema(prefix+"_schema", namespace).text(prefix+"_name", name)
}

// addTable starts a row about a table or view, or about the table of an index.
func (r *rows) addTable(c object.Class) *rows {
	return r.add().qualified("table", c.Namespace, c.Relation.Name)
}

func (r *rows) addConstraint(c object.Class) *rows {
	return r.addTable(c).qualified("constraint", c.Namespace, c.Name)
}

var measures = []struct {
	column  string
	measure object.Measure
}{
	{"character_maximum_length", object.CharacterLength}, {"character_octet_length", object.OctetLength},
	{"numeric_precision", object.NumericPrecision}, {"numeric_precision_radix", object.NumericRadix},
	{"numeric_scale", object.NumericScale}, {"datetime_precision", object.DatetimePrecision},
}

func (r *rows) measured(t types.Type) *rows {
	for _, m := range measures {
		if n, applies := m.measure(t); applies {
			r.int(m.column, n)
		}
	}
	return r
}

// dataType sets data_type, and the three columns with this prefix that name the type.
func (r *rows) dataType(prefix string, t types.Type) *rows {
	r.qualified(prefix, object.Catalog, typeName(t))
	if t.IsList() {
		return r.text("data_type", "ARRAY")
	}
	return r.text("data_type", known(t).String())
}

func fillCatalogName(r *rows) { r.add().database("catalog_name") }

func fillSchemata(r *rows) {
	for _, oid := range r.scope.Namespaces() {
		r.add().database("catalog_name").schema("schema_name", oid).ownerName("schema_owner")
	}
}

func fillCharacterSets(r *rows) { r.add().database("default_collate_catalog") }

func fillStandardCollations(r *rows) {
	for _, name := range []string{"default", "C", "POSIX"} {
		r.add().database("collation_catalog").text("collation_name", name).text("pad_attribute", "NO PAD")
	}
}

func fillStandardTables(r *rows) {
	for _, c := range where(r.scope.Classes(), isRelation) {
		kind := "BASE TABLE"
		if c.Namespace == object.Temporary {
			kind = "LOCAL TEMPORARY"
		} else if isView(c) {
			kind = "VIEW"
		}
		r.addTable(c).text("table_type", kind).yesNo("is_insertable_into", c.IsStored())
	}
}

// eachColumn visits the columns of the tables and views among classes, with their numbers.
func eachColumn(classes []object.Class, visit func(c object.Class, column *catalog.Column, number int)) {
	for _, c := range where(classes, isRelation) {
		for i := range c.Relation.Columns {
			visit(c, &c.Relation.Columns[i], i+1)
		}
	}
}

func fillStandardColumns(r *rows) {
	eachColumn(r.scope.Classes(), func(c object.Class, column *catalog.Column, number int) {
		r.addTable(c).text("column_name", column.Name).count("ordinal_position", number).
			optionalText("column_default", column.Default).yesNo("is_nullable", !isRequired(c, column)).
			dataType("udt", column.Type).measured(column.Type).
			text("dtd_identifier", strconv.Itoa(number)).yesNo("is_updatable", c.IsStored())
	})
}

func fillElementTypes(r *rows) {
	eachColumn(r.scope.Classes(), func(c object.Class, column *catalog.Column, number int) {
		id := strconv.Itoa(number)
		if column.Type.IsList() {
			r.add().qualified("object", c.Namespace, c.Name).text("collection_type_identifier", id).
				dataType("udt", column.Type.Elem()).text("dtd_identifier", "a"+id)
		}
	})
}

func fillStandardViews(r *rows) {
	for _, c := range where(r.scope.Classes(), isView) {
		r.addTable(c).optionalText("view_definition", c.ViewDefinition())
	}
}

// eachRead visits each relation that a view reads, once, with the columns that it uses.
func eachRead(r *rows, visit func(view, table object.Class, used []catalog.ColumnID)) {
	for _, view := range where(r.scope.UserClasses(), isView) {
		used := map[catalog.RelationID][]catalog.ColumnID{}
		for _, read := range view.Relation.Reads {
			used[read.Relation] = append(used[read.Relation], read.Used...)
		}
		for _, id := range slices.Sorted(maps.Keys(used)) {
			if table, found := r.scope.Class(uint32(id)); found {
				visit(view, table, used[id])
			}
		}
	}
}

func fillViewTables(r *rows) {
	eachRead(r, func(view, table object.Class, _ []catalog.ColumnID) {
		r.addTable(table).qualified("view", view.Namespace, view.Name)
	})
}

func fillViewColumns(r *rows) {
	eachRead(r, func(view, table object.Class, used []catalog.ColumnID) {
		for _, column := range table.Columns() {
			if slices.Contains(used, column.ID) {
				r.addTable(table).qualified("view", view.Namespace, view.Name).text("column_name", column.Name)
			}
		}
	})
}

// eachNotNull visits the NOT NULL constraints, which the standard counts as checks, under the
// names that PostgreSQL makes up for them.
func eachNotNull(r *rows, visit func(table object.Class, column, constraint string)) {
	eachColumn(r.scope.UserClasses(), func(c object.Class, column *catalog.Column, number int) {
		if isRequired(c, column) {
			visit(c, column.Name, fmt.Sprintf("%d_%d_%d_not_null", c.Namespace, c.OID, number))
		}
	})
}

func fillTableConstraints(r *rows) {
	for _, c := range where(r.scope.UserClasses(), object.Class.IsConstraint) {
		r.addConstraint(c).text("constraint_type", c.ConstraintType())
		if !c.Index.Primary {
			r.yesNo("nulls_distinct", true)
		}
	}
	eachNotNull(r, func(table object.Class, _, constraint string) {
		r.addTable(table).qualified("constraint", table.Namespace, constraint).text("constraint_type", "CHECK")
	})
}

func fillCheckConstraints(r *rows) {
	eachNotNull(r, func(table object.Class, column, constraint string) {
		r.add().qualified("constraint", table.Namespace, constraint).text("check_clause", column+" IS NOT NULL")
	})
}

func fillKeyColumns(r *rows) {
	for _, c := range where(r.scope.UserClasses(), object.Class.IsConstraint) {
		for i, column := range c.Columns() {
			r.addConstraint(c).text("column_name", column.Name).count("ordinal_position", i+1)
		}
	}
}

func fillConstraintColumns(r *rows) {
	for _, c := range where(r.scope.UserClasses(), object.Class.IsConstraint) {
		for _, column := range c.Columns() {
			r.addConstraint(c).text("column_name", column.Name)
		}
	}
}

func fillConstraintTables(r *rows) {
	for _, c := range where(r.scope.UserClasses(), object.Class.IsConstraint) {
		r.addConstraint(c)
	}
}

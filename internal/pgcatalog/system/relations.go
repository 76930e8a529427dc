package system

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
)

// The OIDs of the catalogs that rows of others refer to.
const (
	classCatalog     = 1259
	namespaceCatalog = 2615
)

const pageBytes = 8192

func init() {
	catalogTable(namespaceCatalog, "pg_namespace", fillNamespaces, "oid:oid nspname:name nspowner:oid nspacl:_aclitem?")
	catalogTable(classCatalog, "pg_class", fillClasses, `
		oid:oid relname:name relnamespace reltype reloftype relowner relam relfilenode reltablespace:oid relpages:int4
		reltuples:float4 relallvisible:int4 reltoastrelid:oid relhasindex relisshared:bool relpersistence=p relkind:char
		relnatts relchecks:int2 relhasrules relhastriggers relhassubclass relrowsecurity relforcerowsecurity
		relispopulated=t:bool relreplident=n:char relispartition:bool relrewrite:oid relfrozenxid=0 relminmxid=0:xid
		relacl:_aclitem? reloptions:_text? relpartbound:pg_node_tree?`)
	catalogTable(1249, "pg_attribute", fillAttributes, `
		attrelid:oid attname:name atttypid:oid attstattarget=-1:int4 attlen attnum:int2 attndims attcacheoff=-1
		atttypmod:int4 attbyval:bool attalign attstorage attcompression:char attnotnull atthasdef atthasmissing:bool
		attidentity attgenerated:char attisdropped attislocal=t:bool attinhcount:int4 attcollation:oid attacl:_aclitem?
		attoptions attfdwoptions:_text? attmissingval:anyarray?`)
	catalogTable(2604, "pg_attrdef", fillDefaults, "oid adrelid:oid adnum:int2 adbin:pg_node_tree")
	catalogTable(2610, "pg_index", fillIndexes, `
		indexrelid indrelid:oid indnatts indnkeyatts:int2 indisunique indnullsnotdistinct indisprimary indisexclusion
		indimmediate=t indisclustered indisvalid=t indcheckxmin indisready=t indislive=t indisreplident:bool
		indkey:int2vector indcollation indclass:oidvector indoption:int2vector indexprs indpred:pg_node_tree?`)
	catalogTable(2606, "pg_constraint", fillConstraints, `
		oid:oid conname:name connamespace:oid contype:char condeferrable condeferred convalidated=t:bool conrelid
		contypid conindid conparentid confrelid:oid confupdtype confdeltype confmatchtype:char conislocal=t:bool
		coninhcount:int4 connoinherit=t:bool conkey confkey:_int2? conpfeqop conppeqop conffeqop:_oid?
		confdelsetcols:_int2? conexclop:_oid? conbin:pg_node_tree?`)
	catalogTable(2609, "pg_description", fillDescriptions, "objoid classoid:oid objsubid:int4 description:text")
	catalogTable(2601, "pg_am", fillAccessMethods, "oid:oid amname:name amhandler:regproc amtype=i:char")
	catalogView(12033, "pg_tables", fillTables, `
		schemaname tablename tableowner tablespace:name hasindexes hasrules=f hastriggers=f rowsecurity=f:bool`)
	catalogView(12028, "pg_views", fillViews, "schemaname viewname viewowner:name definition:text")
	catalogView(12043, "pg_indexes", fillIndexDefinitions,
		"schemaname tablename indexname tablespace:name indexdef:text")
}

func fillNamespaces(r *rows) {
	for _, oid := range r.scope.Namespaces() {
		r.add().oid("oid", oid).schema("nspname", oid).owner("nspowner")
	}
}

// fillClasses leaves reltype 0, as a relation's rows have no type of their own.
func fillClasses(r *rows) {
	for _, c := range r.scope.Classes() {
		r.add().oid("oid", c.OID).text("relname", c.Name).oid("relnamespace", c.Namespace).owner("relowner").
			char("relkind", byte(c.Kind)).count("relnatts", len(c.Columns())).bool("relhasindex", c.HasIndexes())
		if c.Namespace == object.Temporary {
			r.char("relpersistence", 't')
		}
		switch {
		case c.IsStored():
			count, bytes := function.SizeOf(r.env, c)
			r.oid("relam", heapMethod).oid("relfilenode", c.OID).char("relreplident", 'd').
				float("reltuples", float32(count)).int("relpages", (bytes+pageBytes-1)/pageBytes)
		case c.Kind == object.Index:
			count, _ := r.env.TableSize(c.Relation.ID)
			r.oid("relam", indexMethod(c.Method())).oid("relfilenode", c.OID).float("reltuples", float32(count))
		default:
			r.float("reltuples", -1)
		}
	}
}

func fillAttributes(r *rows) {
	for _, c := range r.scope.Classes() {
		columns := c.Columns()
		for i := range columns {
			column := &columns[i]
			t := column.Type
			r.add().oid("attrelid", c.OID).text("attname", column.Name).count("attnum", i+1).
				oid("atttypid", t.OID()).int("atttypmod", object.Modifier(t)).int("attlen", int64(t.Size())).
				bool("attndims", t.IsList()).bool("attbyval", isByValue(t)).char("attalign", alignment(t)).
				char("attstorage", storageMode(t)).oid("attcollation", collation(t)).
				bool("attnotnull", isRequired(c, column)).bool("atthasdef", column.Default != "")
		}
	}
}

// isRequired reports whether a column refuses NULL. A view's never does.
func isRequired(c object.Class, column *catalog.Column) bool {
	return c.Kind == object.Table && column.NotNull
}

// fillDefaults numbers its rows afresh, since no other catalog refers to them.
func fillDefaults(r *rows) {
	for _, c := range r.scope.UserClasses() {
		for i, column := range c.Columns() {
			if column.Default != "" {
				oid := int(catalog.FirstRelationID) + r.batch.Len
				r.add().count("oid", oid).oid("adrelid", c.OID).count("adnum", i+1).text("adbin", column.Default)
			}
		}
	}
}

// where returns the classes that are wanted, in a slice that is the caller's.
func where(classes []object.Class, wanted func(object.Class) bool) []object.Class {
	return slices.DeleteFunc(slices.Clone(classes), func(c object.Class) bool { return !wanted(c) })
}

func isTable(c object.Class) bool    { return c.Kind == object.Table }
func isView(c object.Class) bool     { return c.Kind == object.View }
func isIndex(c object.Class) bool    { return c.Kind == object.Index }
func isRelation(c object.Class) bool { return c.Kind != object.Index }

func fillIndexes(r *rows) {
	for _, c := range where(r.scope.UserClasses(), isIndex) {
		columns := c.Columns()
		collations, zeros := make([]int64, len(columns)), make([]int64, len(columns))
		for i, column := range columns {
			collations[i] = int64(collation(column.Type))
		}
		r.add().oid("indexrelid", c.OID).oid("indrelid", uint32(c.Relation.ID)).
			count("indnatts", len(columns)).count("indnkeyatts", len(columns)).
			bool("indisunique", c.Index.Unique).bool("indisprimary", c.Index.Primary).
			ints("indkey", c.KeyNumbers()).ints("indcollation", collations).ints("indclass", zeros).
			ints("indoption", zeros)
	}
}

func fillConstraints(r *rows) {
	for _, c := range where(r.scope.UserClasses(), object.Class.IsConstraint) {
		r.add().oid("oid", c.OID).text("conname", c.Name).oid("connamespace", c.Namespace).char("contype", 'u').
			oid("conrelid", uint32(c.Relation.ID)).oid("conindid", c.OID).ints("conkey", c.KeyNumbers()).
			char("confupdtype", ' ').char("confdeltype", ' ').char("confmatchtype", ' ')
		if c.Index.Primary {
			r.char("contype", 'p')
		}
	}
}

func fillDescriptions(r *rows) {
	describe := func(within, oid uint32, column int, comment string) {
		if comment != "" {
			r.add().oid("objoid", oid).oid("classoid", within).count("objsubid", column).text("description", comment)
		}
	}
	for _, oid := range r.scope.Namespaces() {
		describe(namespaceCatalog, oid, 0, object.NamespaceComment(oid))
	}
	for _, c := range r.scope.UserClasses() {
		describe(classCatalog, c.OID, 0, c.Comment())
		for i, column := range c.Columns() {
			describe(classCatalog, c.OID, i+1, column.Comment)
		}
	}
}

// Tables and indexes show PostgreSQL's usual methods, since tools repeat any other in the DDL that they write.
const (
	heapMethod  = 2
	btreeMethod = 403
)

type accessMethod struct {
	oid  uint32
	name string
}

var indexMethods = []accessMethod{
	{btreeMethod, "btree"}, {405, "hash"}, {783, "gist"}, {2742, "gin"}, {4000, "spgist"}, {3580, "brin"},
}

func indexMethod(name string) uint32 {
	if i := slices.IndexFunc(indexMethods, func(m accessMethod) bool { return m.name == name }); i >= 0 {
		return indexMethods[i].oid
	}
	return btreeMethod
}

func fillAccessMethods(r *rows) {
	r.add().oid("oid", heapMethod).text("amname", "heap").char("amtype", 't')
	for _, m := range indexMethods {
		r.add().oid("oid", m.oid).text("amname", m.name)
	}
}

func fillTables(r *rows) {
	for _, c := range where(r.scope.Classes(), isTable) {
		r.add().schema("schemaname", c.Namespace).text("tablename", c.Name).ownerName("tableowner").
			bool("hasindexes", c.HasIndexes())
	}
}

func fillViews(r *rows) {
	for _, c := range where(r.scope.Classes(), isView) {
		r.add().schema("schemaname", c.Namespace).text("viewname", c.Name).ownerName("viewowner").
			optionalText("definition", c.ViewDefinition())
	}
}

func fillIndexDefinitions(r *rows) {
	for _, c := range where(r.scope.UserClasses(), isIndex) {
		r.add().schema("schemaname", c.Namespace).text("tablename", c.Relation.Name).text("indexname", c.Name).
			text("indexdef", r.scope.IndexDefinition(c, false))
	}
}

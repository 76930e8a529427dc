package system

import (
	"strings"

	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

const (
	defaultCollation = 100
	cCollation       = 950
	posixCollation   = 951

	unknownOID = 705
	// firstListedOID numbers casts and operators, which nothing else refers to.
	firstListedOID = 10000
)

func init() {
	catalogTable(1247, "pg_type", fillTypes, `
		oid:oid typname:name typnamespace typowner:oid typlen=-1:int2 typbyval:bool typtype=p typcategory=P:char
		typispreferred typisdefined=t:bool typdelim=,:char typrelid:oid typsubscript:regproc typelem typarray:oid
		typinput typoutput typreceive typsend typmodin typmodout typanalyze:regproc typalign=i typstorage=p:char
		typnotnull:bool typbasetype:oid typtypmod=-1 typndims:int4 typcollation:oid typdefaultbin:pg_node_tree?
		typdefault:text? typacl:_aclitem?`)
	catalogTable(2605, "pg_cast", fillCasts, "oid castsource casttarget castfunc:oid castcontext castmethod=i:char")
	catalogTable(3456, "pg_collation", fillCollations, `
		oid:oid collname:name collnamespace collowner:oid collprovider=c:char collisdeterministic=t:bool
		collencoding=-1:int4 collcollate collctype colliculocale collversion:text?`)
}

func fillTypes(r *rows) {
	add := func(oid uint32, name string) *rows {
		return r.add().oid("oid", oid).text("typname", name).oid("typnamespace", object.Catalog).owner("typowner")
	}
	for _, t := range types.All() {
		add(t.OID(), typeName(t)).int("typlen", int64(t.Size())).bool("typbyval", isByValue(t)).
			char("typcategory", t.Category()).bool("typispreferred", t.Preferred()).
			char("typalign", alignment(t)).char("typstorage", storageMode(t)).oid("typcollation", collation(t))
		if t.Kind != types.Void {
			r.char("typtype", 'b')
		}
		if t.IsList() {
			r.oid("typelem", t.Elem().OID())
		} else {
			r.oid("typarray", t.Kind.Array().OID())
		}
		routines := function.TypeRoutines(t)
		for i, column := range [...]string{"typinput", "typoutput", "typreceive", "typsend"} {
			r.oid(column, function.RoutineOID(routines[i].Name))
		}
	}
	add(unknownOID, types.Unknown.Type().ShortName()).char("typcategory", types.Unknown.Type().Category())
	for _, pseudo := range function.PseudoTypes() {
		add(pseudo.OID, pseudoTypeName(pseudo))
	}
}

func pseudoTypeName(ref function.TypeRef) string { return strings.Trim(ref.Name, `"`) }

// typeName returns pg_type.typname.
func typeName(t types.Type) string {
	switch t.Shape {
	case types.Scalar:
		return known(t).ShortName()
	case types.ZeroBased:
		return t.String()
	}
	return "_" + known(t).ShortName()
}

// known returns the type by which clients know t: without a modifier, and text if it is Unknown.
func known(t types.Type) types.Type {
	t, _ = types.FromOID(t.OID())
	return t
}

// isByValue, alignment and storageMode tell how PostgreSQL lays out a type.
func isByValue(t types.Type) bool { return t.Size() > 0 && t.Size() <= 8 }

func alignment(t types.Type) byte {
	switch size := t.Elem().Size(); {
	case size == 8 || t.Kind == types.Interval:
		return 'd'
	case t.IsList() || size == 4 || size < 0:
		return 'i'
	case size == 2:
		return 's'
	}
	return 'c'
}

func storageMode(t types.Type) byte {
	switch {
	case t.Size() > 0 || t.Shape == types.ZeroBased:
		return 'p'
	case t.Is(types.Numeric):
		return 'm'
	}
	return 'x'
}

func collation(t types.Type) uint32 {
	switch t.Kind {
	case types.Name:
		return cCollation
	case types.Unknown, types.Text, types.Varchar, types.Bpchar:
		return defaultCollation
	}
	return 0
}

func isString(t types.Type) bool { return t.Category() == types.Text.Type().Category() }

// fillCasts leaves out, as PostgreSQL does, those of arrays and those that every type has with strings.
func fillCasts(r *rows) {
	all := types.All()
	for _, from := range all {
		for _, to := range all {
			var context byte
			switch {
			case from == to || from.IsList() || to.IsList() || !types.CanCast(from, to, types.Explicit):
				continue
			case types.CanCast(from, to, types.Implicit):
				context = 'i'
			case isString(from) != isString(to):
				continue
			case types.CanCast(from, to, types.Assignment):
				context = 'a'
			default:
				context = 'e'
			}
			oid := firstListedOID + r.batch.Len
			r.add().count("oid", oid).oid("castsource", from.OID()).oid("casttarget", to.OID()).
				char("castcontext", context)
		}
	}
}

func fillCollations(r *rows) {
	add := func(oid uint32, name string) *rows {
		return r.add().oid("oid", oid).text("collname", name).oid("collnamespace", object.Catalog).owner("collowner")
	}
	add(defaultCollation, "default").char("collprovider", 'd')
	add(cCollation, "C").text("collcollate", "C").text("collctype", "C")
	add(posixCollation, "POSIX").text("collcollate", "POSIX").text("collctype", "POSIX")
}

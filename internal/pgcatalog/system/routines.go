package system

import (
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
)

func init() {
	catalogTable(1255, "pg_proc", fillRoutines, `
		oid:oid proname:name pronamespace proowner prolang:oid procost=1 prorows:float4 provariadic:oid
		prosupport:regproc prokind=f:char prosecdef proleakproof proisstrict proretset:bool provolatile
		proparallel=s:char pronargs pronargdefaults:int2 prorettype:oid proargtypes:oidvector proallargtypes:_oid?
		proargmodes:_char? proargnames:_text? proargdefaults:pg_node_tree? protrftypes:_oid? prosrc:text probin:text?
		prosqlbody:pg_node_tree? proconfig:_text? proacl:_aclitem?`)
	catalogTable(2600, "pg_aggregate", fillAggregates, `
		aggfnoid:regproc aggkind=n:char aggnumdirectargs:int2 aggtransfn aggfinalfn aggcombinefn aggserialfn
		aggdeserialfn aggmtransfn aggminvtransfn aggmfinalfn:regproc aggfinalextra aggmfinalextra:bool aggfinalmodify=r
		aggmfinalmodify=r:char aggsortop aggtranstype:oid aggtransspace:int4 aggmtranstype:oid aggmtransspace:int4
		agginitval aggminitval:text?`)
	catalogTable(2617, "pg_operator", fillOperators, `
		oid:oid oprname:name oprnamespace oprowner:oid oprkind=l:char oprcanmerge oprcanhash:bool oprleft oprright
		oprresult oprcom oprnegate:oid oprcode oprrest oprjoin:regproc`)
	catalogTable(2612, "pg_language", fillLanguages, `
		oid:oid lanname:name lanowner:oid lanispl lanpltrusted:bool lanplcallfoid laninline lanvalidator:oid
		lanacl:_aclitem?`)
}

func fillRoutines(r *rows) {
	// What PostgreSQL guesses of a set-returning function.
	const estimatedRows = 1000
	var args []int64
	for _, p := range function.Routines() {
		args = args[:0]
		for _, arg := range p.Args {
			args = append(args, int64(arg.OID))
		}
		r.add().oid("oid", p.OID).text("proname", p.Name).oid("pronamespace", p.Namespace).owner("proowner").
			oid("prolang", function.InternalLanguage).text("prosrc", p.Name).
			bool("proisstrict", p.Strict).char("provolatile", "isv"[p.Volatility]).
			count("pronargs", len(args)).ints("proargtypes", args).oid("prorettype", p.Result.OID)
		if p.Variadic {
			r.int("provariadic", args[len(args)-1])
		}
		switch p.Kind {
		case function.AggregateKind:
			r.char("prokind", 'a')
		case function.WindowKind:
			r.char("prokind", 'w')
		case function.TableKind:
			r.bool("proretset", true).float("prorows", estimatedRows)
		}
	}
}

func fillAggregates(r *rows) {
	for _, p := range function.Routines() {
		if p.Kind == function.AggregateKind {
			r.add().oid("aggfnoid", p.OID)
		}
		if p.WithinGroup {
			r.char("aggkind", 'o').count("aggnumdirectargs", len(p.Args)-1)
		}
	}
}

func fillOperators(r *rows) {
	for i, o := range function.Operators() {
		r.add().count("oid", firstListedOID+i).text("oprname", o.Name).oid("oprnamespace", object.Catalog).
			owner("oprowner").oid("oprright", o.Args[len(o.Args)-1].OID).oid("oprresult", o.Result.OID)
		if len(o.Args) > 1 {
			r.char("oprkind", 'b').oid("oprleft", o.Args[0].OID)
		}
	}
}

func fillLanguages(r *rows) {
	r.add().oid("oid", function.InternalLanguage).text("lanname", "internal").owner("lanowner")
}

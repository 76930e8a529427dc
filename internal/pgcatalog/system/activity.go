package system

import (
	"net/netip"
	"strings"
	"time"

	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
)

// What the server is doing. Statistics that fbsql does not keep are NULL.
func init() {
	catalogView(12104, "pg_settings", fillSettings, `
		name setting unit category short_desc extra_desc context=user vartype source=default min_val max_val:text
		enumvals:_text boot_val reset_val sourcefile:text sourceline:int4 pending_restart=f:bool`)
	catalogView(12222, "pg_stat_activity", fillActivity, `
		datid:oid datname:name pid leader_pid:int4 usesysid:oid usename:name application_name:text client_addr:inet
		client_hostname:text client_port=-1:int4 backend_start xact_start query_start state_change:timestamptz
		wait_event_type wait_event state:text backend_xid backend_xmin:xid query_id:int8 query backend_type:text`)
	catalogView(12095, "pg_prepared_statements", fillPrepared, `
		name statement:text prepare_time:timestamptz parameter_types:_regtype from_sql:bool generic_plans
		custom_plans:int8`)
	catalogView(12077, "pg_cursors", fillCursors, `
		name statement:text is_holdable is_binary is_scrollable:bool creation_time:timestamptz`)
	catalogView(12122, "pg_timezone_abbrevs", fillAbbreviations, "abbrev:text utc_offset:interval is_dst:bool")
	catalogView(12126, "pg_timezone_names", fillZones, "name abbrev:text utc_offset:interval is_dst:bool")
	catalogView(12266, "pg_stat_database", fillDatabaseStatistics, `
		datid:oid datname:name numbackends:int4 xact_commit xact_rollback blks_read blks_hit tup_returned tup_fetched
		tup_inserted tup_updated tup_deleted conflicts temp_files temp_bytes deadlocks checksum_failures:int8
		checksum_last_failure:timestamptz blk_read_time blk_write_time session_time active_time
		idle_in_transaction_time:float8 sessions sessions_abandoned sessions_fatal sessions_killed:int8
		stats_reset:timestamptz`)

	const tableStatistics = `
		relid:oid schemaname relname:name seq_scan seq_tup_read idx_scan idx_tup_fetch n_tup_ins n_tup_upd n_tup_del
		n_tup_hot_upd n_live_tup n_dead_tup n_mod_since_analyze n_ins_since_vacuum:int8 last_vacuum last_autovacuum
		last_analyze last_autoanalyze:timestamptz vacuum_count autovacuum_count analyze_count autoanalyze_count:int8`
	catalogView(12142, "pg_stat_all_tables", fillTableStatistics, tableStatistics)
	catalogView(12152, "pg_stat_sys_tables", nil, tableStatistics)
	catalogView(12161, "pg_stat_user_tables", fillTableStatistics, tableStatistics)

	const indexStatistics = `
		relid indexrelid:oid schemaname relname indexrelname:name idx_scan idx_tup_read idx_tup_fetch:int8`
	catalogView(12183, "pg_stat_all_indexes", fillIndexStatistics, indexStatistics)
	catalogView(12188, "pg_stat_sys_indexes", nil, indexStatistics)
	catalogView(12192, "pg_stat_user_indexes", fillIndexStatistics, indexStatistics)
}

func fillSettings(r *rows) {
	for _, s := range r.server.Settings() {
		r.add().text("name", s.Name).text("setting", s.Value).optionalText("unit", s.Unit).text("vartype", s.Kind).
			text("short_desc", s.Description).text("boot_val", s.Default).text("reset_val", s.Default)
		if s.ReadOnly {
			r.text("context", "internal")
		} else if s.Value != s.Default {
			r.text("source", "session")
		}
	}
}

func fillActivity(r *rows) {
	for _, c := range r.server.Connections() {
		r.add().oid("datid", object.Database).text("datname", c.Database).int("pid", int64(c.ProcessID)).
			text("usename", c.User).text("application_name", c.Application).text("backend_type", "client backend").
			time("backend_start", c.Started).time("xact_start", c.TransactionStart).time("query_start", c.QueryStart).
			time("state_change", c.StateChanged).optionalText("state", c.State).text("query", c.Query)
		if role, found := function.RoleNamed(r.env, c.User); found {
			r.oid("usesysid", role.OID)
		}
		if address, err := netip.ParseAddrPort(c.Address); err == nil {
			r.text("client_addr", address.Addr().String()).int("client_port", int64(address.Port()))
		}
	}
}

func fillPrepared(r *rows) {
	for _, p := range r.server.Prepared() {
		params := make([]int64, len(p.Params))
		for i, t := range p.Params {
			params[i] = int64(t.OID())
		}
		r.add().text("name", p.Name).text("statement", p.SQL).time("prepare_time", p.Created).
			ints("parameter_types", params).bool("from_sql", p.FromSQL)
	}
}

func fillCursors(r *rows) {
	for _, c := range r.server.Cursors() {
		r.add().text("name", c.Name).text("statement", c.SQL).bool("is_holdable", c.Held).bool("is_binary", c.Binary).
			bool("is_scrollable", c.Scroll).time("creation_time", c.Created)
	}
}

// fillAbbreviations lists the zone abbreviations that a timestamp may end in. A slash marks those of summer time.
func fillAbbreviations(r *rows) {
	const known = `ACST AEST AKST AST AWST BRT CET CST EAT EET EST GMT HKT HST ICT IST JST KST MET MSK MST NST NZST
		PHT PKT PST SAST SGT UCT UT UTC WAT WET Z ZULU /ACDT /ADT /AEDT /AKDT /BRST /BST /CDT /CEST /EDT /EEST /IDT
		/MDT /MEST /NDT /NZDT /PDT`
	for word := range strings.FieldsSeq(known) {
		name, summer := strings.CutPrefix(word, "/")
		zone, err := types.LoadAbbreviationOrZone(name)
		must(err)
		_, east := r.env.Now.In(zone).Zone()
		r.add().text("abbrev", name).interval("utc_offset", time.Duration(east)*time.Second).bool("is_dst", summer)
	}
}

func fillZones(r *rows) {
	for name, local := range function.Zones(r.env) {
		abbreviation, east := local.Zone()
		r.add().text("name", name).text("abbrev", abbreviation).
			interval("utc_offset", time.Duration(east)*time.Second).bool("is_dst", local.IsDST())
	}
}

func fillDatabaseStatistics(r *rows) {
	r.add().oid("datid", object.Database).database("datname").count("numbackends", len(r.server.Connections()))
}

func fillTableStatistics(r *rows) {
	for _, c := range where(r.scope.UserClasses(), isTable) {
		count, _ := function.SizeOf(r.env, c)
		r.add().oid("relid", c.OID).schema("schemaname", c.Namespace).text("relname", c.Name).int("n_live_tup", count)
	}
}

func fillIndexStatistics(r *rows) {
	for _, c := range where(r.scope.UserClasses(), isIndex) {
		r.add().oid("relid", uint32(c.Relation.ID)).oid("indexrelid", c.OID).schema("schemaname", c.Namespace).
			text("relname", c.Relation.Name).text("indexrelname", c.Name)
	}
}

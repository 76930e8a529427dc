package system

// These catalogs are empty, since fbsql has no such objects or keeps no such records. Tools join them regardless.
func init() {
	catalogTable(2602, "pg_amop", nil, `
		oid amopfamily amoplefttype amoprighttype:oid amopstrategy:int2 amoppurpose:char amopopr amopmethod
		amopsortfamily:oid`)
	catalogTable(2603, "pg_amproc", nil,
		"oid amprocfamily amproclefttype amprocrighttype:oid amprocnum:int2 amproc:regproc")
	catalogView(12085, "pg_available_extension_versions", nil, `
		name:name version:text installed superuser trusted relocatable:bool schema:name requires:_name comment:text`)
	catalogView(12081, "pg_available_extensions", nil, "name:name default_version installed_version comment:text")
	catalogTable(2607, "pg_conversion", nil, `
		oid:oid conname:name connamespace conowner:oid conforencoding contoencoding:int4 conproc:regproc
		condefault:bool`)
	catalogTable(2964, "pg_db_role_setting", nil, "setdatabase setrole:oid setconfig:_text?")
	catalogTable(826, "pg_default_acl", nil, "oid defaclrole defaclnamespace:oid defaclobjtype:char defaclacl:_aclitem")
	catalogTable(2608, "pg_depend", nil, `
		classid objid:oid objsubid:int4 refclassid refobjid:oid refobjsubid:int4 deptype:char`)
	catalogTable(3501, "pg_enum", nil, "oid enumtypid:oid enumsortorder:float4 enumlabel:name")
	catalogTable(3466, "pg_event_trigger", nil, `
		oid:oid evtname evtevent:name evtowner evtfoid:oid evtenabled:char evttags:_text?`)
	catalogTable(3079, "pg_extension", nil, `
		oid:oid extname:name extowner extnamespace:oid extrelocatable:bool extversion:text extconfig:_oid?
		extcondition:_text?`)
	catalogTable(2328, "pg_foreign_data_wrapper", nil, `
		oid:oid fdwname:name fdwowner fdwhandler fdwvalidator:oid fdwacl:_aclitem? fdwoptions:_text?`)
	catalogTable(1417, "pg_foreign_server", nil, `
		oid:oid srvname:name srvowner srvfdw:oid srvtype srvversion:text? srvacl:_aclitem? srvoptions:_text?`)
	catalogTable(3118, "pg_foreign_table", nil, "ftrelid ftserver:oid ftoptions:_text?")
	catalogView(12010, "pg_group", nil, "groname:name grosysid:oid grolist:_oid")
	catalogTable(2611, "pg_inherits", nil, "inhrelid inhparent:oid inhseqno:int4 inhdetachpending:bool")
	catalogTable(3394, "pg_init_privs", nil, "objoid classoid:oid objsubid:int4 privtype:char initprivs:_aclitem")
	catalogTable(2613, "pg_largeobject", nil, "loid:oid pageno:int4 data:bytea")
	catalogTable(2995, "pg_largeobject_metadata", nil, "oid lomowner:oid lomacl:_aclitem?")
	catalogView(12073, "pg_locks", nil, `
		locktype:text database relation:oid page:int4 tuple:int2 virtualxid:text transactionid:xid classid objid:oid
		objsubid:int2 virtualtransaction:text pid:int4 mode:text granted fastpath:bool waitstart:timestamptz`)
	catalogView(12038, "pg_matviews", nil, `
		schemaname matviewname matviewowner tablespace:name hasindexes ispopulated:bool definition:text`)
	catalogTable(2616, "pg_opclass", nil, `
		oid opcmethod:oid opcname:name opcnamespace opcowner opcfamily opcintype:oid opcdefault:bool opckeytype:oid`)
	catalogTable(2753, "pg_opfamily", nil, "oid opfmethod:oid opfname:name opfnamespace opfowner:oid")
	catalogTable(6243, "pg_parameter_acl", nil, "oid:oid parname:text paracl:_aclitem?")
	catalogTable(3350, "pg_partitioned_table", nil, `
		partrelid:oid partstrat:char partnatts:int2 partdefid:oid partattrs:int2vector partclass partcollation:oidvector
		partexprs:pg_node_tree?`)
	catalogView(12018, "pg_policies", nil, `
		schemaname tablename policyname:name permissive:text roles:_name cmd qual with_check:text`)
	catalogTable(3256, "pg_policy", nil, `
		oid:oid polname:name polrelid:oid polcmd:char polpermissive:bool polroles:_oid polqual
		polwithcheck:pg_node_tree?`)
	catalogView(12090, "pg_prepared_xacts", nil, "transaction:xid gid:text prepared:timestamptz owner database:name")
	catalogTable(6104, "pg_publication", nil, `
		oid:oid pubname:name pubowner:oid puballtables pubinsert pubupdate pubdelete pubtruncate pubviaroot:bool`)
	catalogTable(6237, "pg_publication_namespace", nil, "oid pnpubid pnnspid:oid")
	catalogTable(6106, "pg_publication_rel", nil, "oid prpubid prrelid:oid prqual:pg_node_tree? prattrs:int2vector?")
	catalogView(12068, "pg_publication_tables", nil, "pubname schemaname tablename:name attnames:_name rowfilter:text")
	catalogTable(3541, "pg_range", nil, `
		rngtypid rngsubtype rngmultitypid rngcollation rngsubopc:oid rngcanonical rngsubdiff:regproc`)
	catalogView(12257, "pg_replication_slots", nil, `
		slot_name plugin:name slot_type:text datoid:oid database:name temporary active:bool active_pid:int4 xmin
		catalog_xmin:xid restart_lsn confirmed_flush_lsn:pg_lsn wal_status:text safe_wal_size:int8 two_phase:bool`)
	catalogTable(2618, "pg_rewrite", nil, `
		oid:oid rulename:name ev_class:oid ev_type ev_enabled:char is_instead:bool ev_qual ev_action:pg_node_tree`)
	catalogView(12023, "pg_rules", nil, "schemaname tablename rulename:name definition:text")
	catalogTable(3596, "pg_seclabel", nil, "objoid classoid:oid objsubid:int4 provider label:text")
	catalogView(12099, "pg_seclabels", nil, `
		objoid classoid:oid objsubid:int4 objtype:text objnamespace:oid objname provider label:text`)
	catalogTable(2224, "pg_sequence", nil, `
		seqrelid seqtypid:oid seqstart seqincrement seqmax seqmin seqcache:int8 seqcycle:bool`)
	catalogView(12048, "pg_sequences", nil, `
		schemaname sequencename sequenceowner:name data_type:regtype start_value min_value max_value increment_by:int8
		cycle:bool cache_size last_value:int8`)
	catalogTable(1214, "pg_shdepend", nil, "dbid classid objid:oid objsubid:int4 refclassid refobjid:oid deptype:char")
	catalogTable(2396, "pg_shdescription", nil, "objoid classoid:oid description:text")
	catalogTable(3592, "pg_shseclabel", nil, "objoid classoid:oid provider label:text")
	catalogView(12227, "pg_stat_replication", nil, `
		pid:int4 usesysid:oid usename:name application_name:text client_addr:inet client_hostname:text client_port:int4
		backend_start:timestamptz backend_xmin:xid state:text sent_lsn write_lsn flush_lsn replay_lsn:pg_lsn write_lag
		flush_lag replay_lag:interval sync_priority:int4 sync_state:text reply_time:timestamptz`)
	catalogView(12275, "pg_stat_user_functions", nil, `
		funcid:oid schemaname funcname:name calls:int8 total_time self_time:float8`)
	catalogTable(3381, "pg_statistic_ext", nil, `
		oid stxrelid:oid stxname:name stxnamespace stxowner:oid stxstattarget:int4 stxkeys:int2vector stxkind:_char
		stxexprs:pg_node_tree?`)
	catalogView(12053, "pg_stats", nil, `
		schemaname tablename attname:name inherited:bool null_frac:float4 avg_width:int4 n_distinct:float4
		most_common_vals:anyarray most_common_freqs:_float4 histogram_bounds:anyarray correlation:float4
		most_common_elems:anyarray most_common_elem_freqs elem_count_histogram:_float4`)
	catalogTable(6100, "pg_subscription", nil, `
		oid subdbid:oid subskiplsn:pg_lsn subname:name subowner:oid subenabled subbinary substream:bool
		subtwophasestate:char subdisableonerr:bool subconninfo:text subslotname:name? subsynccommit:text
		subpublications:_text`)
	catalogTable(6102, "pg_subscription_rel", nil, "srsubid srrelid:oid srsubstate:char srsublsn:pg_lsn?")
	catalogTable(3576, "pg_transform", nil, "oid trftype trflang:oid trffromsql trftosql:regproc")
	catalogTable(2620, "pg_trigger", nil, `
		oid tgrelid tgparentid:oid tgname:name tgfoid:oid tgtype:int2 tgenabled:char tgisinternal:bool tgconstrrelid
		tgconstrindid tgconstraint:oid tgdeferrable tginitdeferred:bool tgnargs:int2 tgattr:int2vector tgargs:bytea
		tgqual:pg_node_tree? tgoldtable tgnewtable:name?`)
	catalogTable(3602, "pg_ts_config", nil, "oid:oid cfgname:name cfgnamespace cfgowner cfgparser:oid")
	catalogTable(3603, "pg_ts_config_map", nil, "mapcfg:oid maptokentype mapseqno:int4 mapdict:oid")
	catalogTable(3600, "pg_ts_dict", nil, `
		oid:oid dictname:name dictnamespace dictowner dicttemplate:oid dictinitoption:text?`)
	catalogTable(3601, "pg_ts_parser", nil, `
		oid:oid prsname:name prsnamespace:oid prsstart prstoken prsend prsheadline prslextype:regproc`)
	catalogTable(3764, "pg_ts_template", nil, "oid:oid tmplname:name tmplnamespace:oid tmplinit tmpllexize:regproc")
	catalogTable(1418, "pg_user_mapping", nil, "oid umuser umserver:oid umoptions:_text?")
	catalogView(12327, "pg_user_mappings", nil, "umid srvid:oid srvname:name umuser:oid usename:name umoptions:_text")
}

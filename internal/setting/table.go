package setting

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/quote"
)

// The settings that statements other than SET reach by name.
const (
	Isolation        = "transaction_isolation"
	ReadOnly         = "transaction_read_only"
	DefaultIsolation = "default_transaction_isolation"
	DefaultReadOnly  = "default_transaction_read_only"
	Application      = "application_name"

	authorization = "session_authorization"
	superuser     = "is_superuser"
)

// MaxConnections is how many connections a database serves at once.
const MaxConnections = 1000

const noEffect = "Accepted for compatibility. It tunes nothing here and changes no result."

// table defines every setting, in order of name.
var table = sorted(append(tuning(),
	stringSetting(Application, "", "The name shown in pg_stat_activity.").checked(printable).report(),
	stringSetting("client_encoding", "UTF8", "The client's character set.").checked(encoding).report(),
	stringSetting("DateStyle", "ISO, MDY", "The format of dates and times.").checked(dateStyle).list(asWritten).
		report(),
	stringSetting("TimeZone", "UTC", "The time zone in which timestamps are read and shown.").checked(timeZone).
		report(),
	stringSetting("search_path", object.DefaultPath, "The schemas in which a name without one is sought.").
		checked(searchPath).list(quote.Name),
	stringSetting(authorization, "", "The session's user.").checked(ownUser).report(),
	stringSetting("role", "none", "The current role.").checked(ownRole),
	choice("client_min_messages", "notice", "The least severe message that is sent.",
		"debug5", "debug4", "debug3", "debug2", "debug1", "debug", "log", "info", "notice", "warning", "error").
		into(func(v *Values, level string) {
			v.Notices, v.Warnings = level != "warning" && level != "error", level != "error"
		}),
	boolean("rangeq_keep_rows", "off", "Makes RANGEQ narrow its column without filtering rows.").
		into(func(v *Values, text string) { v.KeepRows = text == "on" }),
	boolean("enable_optimizer", "on", "When off, statements run as written, row by row, to check a result.").
		into(func(v *Values, text string) { v.Plain = text == "off" }),

	timeout("statement_timeout", "The longest that a statement may run.", func(v *Values) *time.Duration {
		return &v.StatementTimeout
	}),
	timeout("idle_session_timeout", "The longest wait for a statement outside a transaction.",
		func(v *Values) *time.Duration { return &v.IdleTimeout }),
	timeout("idle_in_transaction_session_timeout", "The longest wait for a statement inside a transaction.",
		func(v *Values) *time.Duration { return &v.IdleInTransactionTimeout }),
	timeout("lock_timeout", "The longest wait for another connection's statement that is being run again.",
		func(v *Values) *time.Duration { return &v.LockTimeout }),

	isolation(Isolation, "The isolation level of this transaction.").
		into(func(v *Values, level string) { v.Repeatable = level == "repeatable read" }),
	boolean(ReadOnly, "off", "Whether this transaction refuses writes.").
		into(func(v *Values, text string) { v.ReadOnly = text == "on" }),
	isolation(DefaultIsolation, "The isolation level of new transactions."),
	boolean(DefaultReadOnly, "off", "Whether new transactions refuse writes.").report(),
	boolean("transaction_deferrable", "off", noEffect),
	boolean("default_transaction_deferrable", "off", noEffect),
	choice("synchronous_commit", "on", "Every commit is synced, whatever this says.", "on", "off", "local",
		"remote_write", "remote_apply"),

	// These have values that would change results, and only those that are listed can be honoured.
	boolean("array_nulls", "on", "Whether NULL in an array's text is a null member.").only("on"),
	choice("backslash_quote", "safe_encoding", `Whether \' is allowed in escape strings.`, "safe_encoding", "on",
		"off").only("safe_encoding", "on"),
	choice("bytea_output", "hex", "The text form of bytea.", "hex", "escape").only("hex"),
	stringSetting("default_table_access_method", "heap", "The access method of new tables.").only("heap"),
	stringSetting("default_tablespace", "", "The tablespace of new tables.").only("", "pg_default"),
	boolean("default_with_oids", "off", "Whether new tables have OIDs.").only("off"),
	integer("extra_float_digits", "1", "Floats are shown in the shortest form that is exact.", -15, 3).
		only("1", "2", "3"),
	choice("IntervalStyle", "postgres", "The format of intervals.", "postgres", "postgres_verbose", "sql_standard",
		"iso_8601").only("postgres").report(),
	locale("lc_messages"), locale("lc_monetary"), locale("lc_numeric"), locale("lc_time"),
	boolean("quote_all_identifiers", "off", "Whether generated SQL quotes every name.").only("off"),
	boolean("standard_conforming_strings", "on", "Whether a backslash in a plain string is literal.").only("on").
		report(),
	boolean("transform_null_equals", "off", "Whether = NULL means IS NULL.").only("off"),

	boolean("check_function_bodies", "on", noEffect),
	boolean("escape_string_warning", "on", noEffect),
	boolean("row_security", "on", noEffect),
	choice("xmloption", "content", noEffect, "content", "document"),
	integer("ssl_renegotiation_limit", "0", noEffect, 0, 0),

	fixed("block_size", "integer", "8192", "The size of a page in the catalogs' estimates."),
	fixed("in_hot_standby", "bool", "off", "Whether this server is a standby.").report(),
	fixed("integer_datetimes", "bool", "on", "Whether times are held as integers.").report(),
	fixed(superuser, "bool", "on", "Whether the user was an admin at login.").report(),
	fixed("lc_collate", "string", "C", "The order of text."),
	fixed("lc_ctype", "string", "C", "The classes of characters."),
	fixed("max_connections", "integer", strconv.Itoa(MaxConnections), "The most connections at once."),
	fixed("max_function_args", "integer", "100", "The most arguments of a function in the catalogs."),
	fixed("max_identifier_length", "integer", "63", "The most bytes in a name."),
	fixed("max_index_keys", "integer", "32", "The most columns in an index."),
	fixed("max_prepared_transactions", "integer", "0", "The most transactions prepared for two-phase commit."),
	fixed("password_encryption", "enum", "scram-sha-256", "How passwords are stored."),
	fixed("server_encoding", "string", "UTF8", "The character set of stored text.").report(),
	fixed("server_version", "string", "15.0", "The version of PostgreSQL that is followed.").report(),
	fixed("server_version_num", "integer", "150000", "The version of PostgreSQL that is followed, as a number."),
))

// byKey finds a definition by its name in lower case.
var byKey = func() map[string]*definition {
	index := map[string]*definition{}
	for _, d := range table {
		index[d.key] = d
	}
	return index
}()

func sorted(definitions []*definition) []*definition {
	slices.SortFunc(definitions, func(a, b *definition) int { return strings.Compare(a.key, b.key) })
	return definitions
}

func isolation(name, description string) *definition {
	levels := []string{"read committed", "read uncommitted", "repeatable read", "serializable"}
	return choice(name, levels[0], description, levels...).only(levels[:3]...)
}

func locale(name string) *definition {
	return stringSetting(name, "C", "A locale, which is always C.").only("C", "POSIX", "C.UTF-8", "C.utf8")
}

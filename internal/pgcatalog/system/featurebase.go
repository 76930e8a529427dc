package system

import (
	"cmp"
	"math"
	"os"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/object"
	"fbsql/internal/types"
	"fbsql/internal/version"
)

const (
	featureBasePrefix = "fb_"
	// changeColumns tell who made and last changed an object, and when.
	changeColumns = " owner updated_by:text created_at updated_at:timestamptz "
)

// FeatureBase's tables are in pg_catalog, so that they need no schema and tools leave them out.
// Columns that fbsql does not measure are NULL.
func init() {
	catalogView(14000, "fb_views", fillFeatureBaseViews, "_id name statement:text"+changeColumns)
	catalogView(14001, "fb_table_ddl", fillTableDDL, "id name ddl:text")
	catalogView(14002, "fb_database_info", fillDatabaseInfo,
		"id name platform platform_version db_version state=NORMAL:text node_count=1 replica_count=1:int8")
	catalogView(14003, "fb_database_nodes", fillNodes,
		"id type=server state=STARTED uri grpc_uri:text is_primary=t:bool space_used:int8")
	catalogView(14004, "fb_exec_requests", fillRequests, `
		nodeid:text request_id:int8 user:text start_time end_time:timestamptz status wait_type:text wait_time:int8
		wait_resource:text cpu_time elapsed_time reads writes logical_reads row_count:int8 sql plan:text`)
	catalogView(14005, "fb_performance_counters", fillCounters,
		"nodeid namespace=fbsql subsystem counter_name:text value:int8 counter_type:text")
}

// Listing returns the result of one of FeatureBase's SHOW statements. relation is the table or view
// that it names, if any.
func Listing(kind ast.ListingKind, relation *catalog.Relation, withSystem bool) *Table {
	listing := func(name string, fill func(*rows), columnList string) *Table {
		return newDefinition(object.Builtin{Name: name, Namespace: object.Catalog, Kind: object.View}, columnList,
			fill).load()
	}
	switch kind {
	case ast.ShowTables:
		return listing("tables", func(r *rows) { listTables(r, withSystem) },
			"_id name:text"+changeColumns+"keys:bool space_used:int8 description:text")
	case ast.ShowColumns:
		return listing("columns", func(r *rows) { listColumns(r, relation) }, `
			_id name type:text created_at:timestamptz keys:bool cache_type:text cache_size scale:int8
			min=0 max=0:numeric timeunit:text epoch=0:int8 timequantum ttl:text`)
	case ast.ShowCreateTable:
		return listing("ddl", func(r *rows) { r.add().text("ddl", relation.DDL()) }, "ddl:text")
	}
	return listing("databases", listDatabases, "_id name:text"+changeColumns+"units=1:int8 description=:text")
}

func (r *rows) addNamed(name string) *rows { return r.add().text("_id", name).text("name", name) }

func (r *rows) addRelation(relation *catalog.Relation) *rows {
	return r.addNamed(relation.Name).text("owner", relation.Owner).text("updated_by", relation.UpdatedBy).
		time("created_at", relation.CreatedAt).time("updated_at", relation.UpdatedAt)
}

// sortedByName returns the classes that are wanted.
func sortedByName(classes []object.Class, wanted func(object.Class) bool) []object.Class {
	kept := where(classes, wanted)
	slices.SortStableFunc(kept, func(a, b object.Class) int { return cmp.Compare(a.Name, b.Name) })
	return kept
}

func listTables(r *rows, withSystem bool) {
	for _, c := range sortedByName(r.scope.Classes(), func(c object.Class) bool {
		return c.IsStored() || withSystem && c.IsSystem() && strings.HasPrefix(c.Name, featureBasePrefix)
	}) {
		_, bytes := function.SizeOf(r.env, c)
		key := c.Relation.Column(catalog.KeyName)
		r.addRelation(c.Relation).
			bool("keys", key != nil && (key.ID == catalog.KeyColumn || c.Relation.IsView()) && hasKeys(key)).
			int("space_used", bytes).text("description", c.Comment())
	}
}

// hasKeys reports whether a column's values or members are strings.
func hasKeys(c *catalog.Column) bool { return isString(c.Type.Elem()) }

func listColumns(r *rows, relation *catalog.Relation) {
	for i := range relation.Columns {
		c := &relation.Columns[i]
		r.addNamed(c.Name).text("type", c.Declared).time("created_at", relation.CreatedAt).bool("keys", hasKeys(c)).
			text("cache_type", c.CacheType).count("cache_size", c.CacheSize).int("scale", int64(c.Scale)).
			text("timeunit", c.TimeUnit).text("timequantum", c.Quantum).text("ttl", c.TTL.String())
		if low, high, bounded := bounds(c); bounded {
			r.decimal("min", types.Decimal{Coef: low, Scale: c.Scale}).
				decimal("max", types.Decimal{Coef: high, Scale: c.Scale})
		}
		if epoch := types.NewVector(types.TimestampTZ.Type(), 0); types.ParseText(nil, c.Epoch, epoch) == nil {
			r.int("epoch", types.FloorDiv(epoch.Ints[0], types.MicrosPerSecond))
		}
	}
}

// bounds returns the range of the stored integer, for the types that take MIN and MAX.
func bounds(c *catalog.Column) (low, high int64, bounded bool) {
	const int64Digits = 19
	switch precision, _, _ := c.Type.NumericLimits(); {
	case c.Scaled && precision > 0 && precision < int64Digits:
		high = int64(math.Pow10(precision)) - 1
		low = -high
	case c.Scaled:
		low, high = math.MinInt64, math.MaxInt64
	case c.Type.IsInteger() && c.Declared != "id":
		low = -1 << (8*c.Type.Size() - 1)
		high = ^low
	default:
		return 0, 0, false
	}
	return *cmp.Or(c.Min, &low), *cmp.Or(c.Max, &high), true
}

// listDatabases dates the database by its relations, since nothing records its own times.
func listDatabases(r *rows) {
	created, updated := r.server.Started(), time.Time{}
	for _, c := range r.scope.UserClasses() {
		if c.Relation.CreatedAt.Before(created) {
			created = c.Relation.CreatedAt
		}
		if c.Relation.UpdatedAt.After(updated) {
			updated = c.Relation.UpdatedAt
		}
	}
	r.addNamed(r.env.Session.Database()).ownerName("owner").ownerName("updated_by").
		time("created_at", created).time("updated_at", cmp.Or(updated, created))
}

func fillFeatureBaseViews(r *rows) {
	for _, c := range sortedByName(r.scope.UserClasses(), isView) {
		r.addRelation(c.Relation).text("statement", c.Relation.Query)
	}
}

func fillTableDDL(r *rows) {
	for _, c := range sortedByName(r.scope.UserClasses(), object.Class.IsStored) {
		r.add().text("id", strconv.FormatUint(uint64(c.OID), 10)).text("name", c.Name).text("ddl", c.Relation.DDL())
	}
}

func fillDatabaseInfo(r *rows) {
	r.add().database("id").database("name").text("platform", runtime.GOOS+"/"+runtime.GOARCH).
		text("platform_version", runtime.Version()).text("db_version", version.Number)
}

// nodeID names the one node after its machine.
var nodeID = sync.OnceValue(func() string {
	host, _ := os.Hostname()
	return cmp.Or(host, "localhost")
})

func fillNodes(r *rows) {
	r.add().text("id", nodeID()).int("space_used", function.DatabaseSize(r.env))
}

// fillRequests gives elapsed_time in microseconds, and so far for a statement that is still running.
func fillRequests(r *rows) {
	now := time.Now()
	for _, q := range r.server.Requests() {
		r.add().text("nodeid", nodeID()).int("request_id", q.ID).text("user", q.User).
			time("start_time", q.Start).time("end_time", q.End).text("status", q.Status).
			int("elapsed_time", cmp.Or(q.End, now).Sub(q.Start).Microseconds()).int("row_count", q.Rows).
			text("sql", q.SQL)
	}
}

func fillCounters(r *rows) {
	for _, c := range r.server.Counters() {
		kind := "counter"
		if c.Gauge {
			kind = "gauge"
		}
		r.add().text("nodeid", nodeID()).text("subsystem", c.Subsystem).text("counter_name", c.Name).
			int("value", c.Value).text("counter_type", kind)
	}
}

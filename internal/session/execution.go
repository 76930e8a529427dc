package session

import (
	"context"
	"slices"

	"fbsql/catalog"
	"fbsql/exec"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// execution is one run of a plan, with its snapshot and its memory. It is the function.Session of
// that run, and as such is safe for concurrent use.
type execution struct {
	conn    *Conn
	plan    *plan.Statement
	env     function.Env
	request exec.Request
}

// newExecution prepares to run a plan on the snapshot that the transaction last took.
func (c *Conn) newExecution(planned *plan.Statement, params []*types.Vector) *execution {
	values := c.Settings()
	c.formatEnv.Zone = values.Zone
	x := &execution{conn: c, plan: planned}
	x.env = function.Env{
		Env: c.formatEnv, Context: c.running, Memory: c.db.NewAccount(), StatementStart: c.now,
		Session: x, Schema: c.schema, TableSize: x.tableSize, Random: &c.random, Plain: values.Plain,
	}
	x.request = exec.Request{
		Env: &x.env, Snapshot: c.tx.store.Snapshot(), Tx: c.tx.store, Params: params, KeepRows: values.KeepRows,
		Server: server{c}, Sources: c.db.sources, Client: c.client, Notice: c.notice,
	}
	return x
}

func (x *execution) close() {
	x.request.Snapshot.Release()
	x.env.Memory.Close()
}

func (x *execution) run(ctx context.Context, emit sink) (Tag, error) {
	c := x.conn
	if x.plan.Writes || x.plan.ReadsServer {
		if err := c.require(catalog.ReadWrite, "this statement"); err != nil {
			return Tag{}, err
		}
	}
	if x.plan.Writes {
		if c.Settings().ReadOnly && !writesTemporary(x.plan) {
			return Tag{}, readOnly(x.plan.Command)
		}
		_, defines := x.plan.Action.(*plan.Define)
		c.tx.wrote, c.mayOwnRelations = true, c.mayOwnRelations || defines
		c.mayActOnCommit = c.mayActOnCommit || hasOnCommit(x.plan)
	}
	c.tx.noRetry = c.tx.noRetry || x.plan.UsesClient || x.plan.ReadsServer
	x.env.Context = ctx
	rows, err := exec.Run(x.plan, &x.request, emit)
	return Tag{x.plan.Command, rows}, err
}

func writesTemporary(planned *plan.Statement) bool {
	write, ok := planned.Action.(*plan.Write)
	return ok && write.Table.Session != 0
}

func readOnly(command string) error {
	return sqlerr.New(sqlerr.ReadOnlyTransaction, "cannot execute %s in a read-only transaction", command)
}

func (x *execution) tableSize(id catalog.RelationID) (rows, bytes int64) {
	table := x.request.Snapshot.Table(id)
	return table.Rows(), table.Size()
}

func (x *execution) User() string                        { return x.conn.user }
func (x *execution) Database() string                    { return x.conn.database }
func (x *execution) ProcessID() int32                    { return x.conn.id }
func (x *execution) Setting(name string) (string, error) { return x.conn.Settings().Get(name) }

func (x *execution) Set(name, value string, local bool) error { return x.conn.set(name, value, local) }

func (x *execution) Signal(processID int32, terminate bool) (bool, error) {
	other := x.conn.db.connection(processID)
	switch {
	case other == nil:
	case !x.conn.canManage(other.user):
		return false, x.conn.require(catalog.Admin, "stopping another user's connection")
	case terminate:
		other.Terminate(ErrShutdown)
	default:
		other.Cancel()
	}
	return other != nil, nil
}

// NextIdentifiers takes the numbers in a transaction of its own, since the statement's transaction may be in use on
// another goroutine. The counter is shared, and saveCounters later makes its advance durable.
func (x *execution) NextIdentifiers(table string, n int) (int64, error) {
	c := x.conn
	relation := x.env.Schema.Find(c.id, table)
	switch {
	case relation == nil:
		return 0, sqlerr.New(sqlerr.UndefinedTable, "relation %q does not exist", table)
	case relation.IsView():
		return 0, sqlerr.New(sqlerr.WrongObjectType, "%q is a view, not a table", table)
	case c.access < catalog.ReadWrite:
		return 0, c.require(catalog.ReadWrite, "IDENTIFIER()")
	case c.Settings().ReadOnly && relation.Session == 0:
		return 0, readOnly("IDENTIFIER()")
	}
	c.mu.Lock()
	if !slices.Contains(c.usedCounters, relation.ID) {
		c.usedCounters = append(c.usedCounters, relation.ID)
	}
	c.mu.Unlock()
	tx := c.db.store.Begin()
	defer tx.Rollback()
	return tx.TakeIdentifiers(relation.ID, n), nil
}

// saveCounters adds to the transaction the counters that the statement has advanced.
func (c *Conn) saveCounters() {
	c.mu.Lock()
	counted := c.usedCounters
	c.usedCounters = nil
	c.mu.Unlock()
	for _, id := range counted {
		if store := c.tx.store; store != nil && store.Schema().ByID(id) != nil {
			store.TakeIdentifiers(id, 0)
		}
	}
}

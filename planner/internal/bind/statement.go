// Package bind resolves the names and types of a syntax tree, and turns it into operators. It hands
// each query and subquery to package rewrite as it finishes it.
package bind

import (
	"fmt"
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
	"fbsql/planner/internal/rewrite"
)

const (
	maxParams = 65535
	// maxQueryDepth bounds nesting through views, which the parser cannot see.
	maxQueryDepth = 1000
)

// statement is the state of binding one statement.
type statement struct {
	// KeepRows is the setting rangeq_keep_rows.
	KeepRows bool
	// items counts the items of FROM that have been bound, and maxDepth is the greatest depth so far.
	items, maxDepth int
	// boundaries are the subqueries being bound, outermost first.
	boundaries []*boundary
	// views has the state of each view that has been read.
	views map[*catalog.Relation]*commonTables
	// Reads collects what a view being defined depends on.
	Reads *[]catalog.Dependency
}

// NewBinder starts on a statement.
func NewBinder(env *function.Env, params []types.Type, keepRows bool) Binder {
	return Binder{Builder: expr.NewBuilder(env, params), statement: &statement{KeepRows: keepRows}, scope: &scope{}}
}

// BindConstant binds an expression that reads no table, to be assigned to the given type.
func (b Binder) BindConstant(e ast.Expr, to types.Type) *plan.Expr {
	b = b.in("a parameter")
	declared, bound := len(b.Params), b.bindExpr(e)
	if len(b.Params) > declared {
		expr.Fail(e, sqlerr.UndefinedParameter, "there is no parameter $%d", len(b.Params))
	}
	return b.Convert(bound, to, types.Assignment, e)
}

// BindStatement plans a statement.
func (b Binder) BindStatement(stmt ast.Statement) *plan.Statement {
	switch s := stmt.(type) {
	case *ast.Query:
		return b.queryStatement("SELECT", b.BindQuery(s))
	case *ast.Listing:
		return b.queryStatement("SHOW", b.bindListing(s))
	case *ast.Insert:
		return b.bindInsert(s)
	case *ast.Update:
		return b.bindUpdate(s)
	case *ast.Delete:
		return b.bindDelete(s)
	case *ast.BulkInsert:
		return b.bindBulkInsert(s)
	case *ast.Copy:
		return b.bindCopy(s)
	case *ast.Explain:
		return b.bindExplain(s)
	}
	return b.bindDefinition(stmt)
}

func (b Binder) queryStatement(command string, rows RowSource) *plan.Statement {
	branch, columns := b.result(rows)
	return &plan.Statement{Command: command, ReturnsRows: true, Columns: columns, Action: &plan.Query{Branch: branch}}
}

// result finishes a query whose rows go to the client.
func (b Binder) result(rows RowSource) (plan.Branch, []types.Column) {
	rows = b.ToColumns(rows)
	columns := make([]types.Column, len(rows.Fields))
	for i, f := range rows.Fields {
		if f.parts != nil {
			expr.Check(nil, sqlerr.Unsupported("a record in a result"))
		}
		v := f.Value.Var
		columns[i] = types.Column{Name: f.Name, Type: v.Type}
		if v.Column != nil && v.Form == plan.Value {
			columns[i].Table = uint32(v.Table.ID)
			columns[i].Number = int16(1 + slices.IndexFunc(v.Table.Columns, func(c catalog.Column) bool {
				return c.ID == v.Column.ID
			}))
		}
	}
	return rewrite.Optimize(b.Builder, rows.branch()), columns
}

func (b Binder) bindExplain(s *ast.Explain) *plan.Statement {
	explain := &plan.Explain{Statement: b.BindStatement(s.Statement), Timing: true, Costs: true}
	for _, option := range s.Options {
		switch option.Name {
		case "analyze", "analyse":
			explain.Analyze = b.flag(option)
		case "timing":
			explain.Timing = b.flag(option)
		case "costs":
			explain.Costs = b.flag(option)
		case "verbose", "summary":
			b.flag(option) // There is one level of detail.
		case "format":
			if option.Value != "text" {
				expr.Check(option, sqlerr.Unsupported("EXPLAIN in format %q", option.Value))
			}
		case "buffers", "wal", "settings":
			if b.flag(option) {
				expr.Check(option, sqlerr.Unsupported("EXPLAIN (%s)", option.Name))
			}
		default:
			expr.Fail(option, sqlerr.SyntaxError, "unrecognized EXPLAIN option %q", option.Name)
		}
	}
	inner := explain.Statement
	if _, defines := inner.Action.(*plan.Define); defines || inner.UsesClient {
		expr.Check(s.Statement, sqlerr.Unsupported("EXPLAIN of %s", inner.Command))
	}
	return &plan.Statement{
		Command: "EXPLAIN", ReturnsRows: true, Columns: []types.Column{{Name: "QUERY PLAN", Type: types.Text.Type()}},
		Writes: inner.Writes && explain.Analyze, ReadsServer: inner.ReadsServer, Action: explain,
	}
}

func (b Binder) flag(option ast.Option) bool {
	if !option.HasValue {
		return true
	}
	value := types.NewVector(types.Bool.Type(), 0)
	if types.ParseText(&b.Env.Env, option.Value, value) != nil {
		expr.Fail(option, sqlerr.SyntaxError, "%s requires a Boolean value", option.Name)
	}
	return value.IsTrue(0)
}

func numbered(prefix string, i int) string { return fmt.Sprintf("%s%d", prefix, i+1) }

func (b Binder) bindDefinition(stmt ast.Statement) *plan.Statement {
	planned := &plan.Statement{Writes: true, Action: &plan.Define{Source: stmt}}
	switch s := stmt.(type) {
	case *ast.CreateTable:
		planned.Command = "CREATE TABLE"
		if s.As != nil {
			b.ToColumns(b.BindQuery(s.As)) // for its parameters
			planned.Command = "SELECT"
			if s.WithNoData {
				planned.Command = "CREATE TABLE AS"
			}
		}
	case *ast.CopyTable:
		b.CopiedRows(s)
		planned.Command = "COPY"
	case *ast.CreateView:
		planned.Command = "CREATE VIEW"
		if s.Alter {
			planned.Command = "ALTER VIEW"
		}
	case *ast.CreateIndex:
		planned.Command = "CREATE INDEX"
	case *ast.Drop:
		planned.Command = "DROP " + string(s.Kind)
	case *ast.AlterTable:
		planned.Command = "ALTER " + string(s.Kind)
	case *ast.Truncate:
		planned.Command = "TRUNCATE TABLE"
	case *ast.Comment:
		planned.Command = "COMMENT"
	default:
		expr.Check(stmt, sqlerr.Unsupported("this statement, in this place,"))
	}
	return planned
}

// CopiedRows returns the rows of COPY .. TO a table.
func (b Binder) CopiedRows(s *ast.CopyTable) RowSource {
	rows := scan(b.Table(s.From))
	rows.Node = expr.Filtered(rows.Node,
		b.bindWriteWhere(s.Where, joined{namespace: named(s.From.Name, rows.Fields)})...)
	return rows
}

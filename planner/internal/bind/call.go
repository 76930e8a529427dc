package bind

import (
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func checkFunctionSchema(e *ast.Call) {
	if !slices.Contains([]string{"", "pg_catalog", "information_schema"}, e.Schema) {
		expr.Fail(e, sqlerr.UndefinedFunction, "function %s.%s does not exist", e.Schema, e.Name)
	}
}

func checkPlainCall(e *ast.Call) {
	if e.Star || e.Distinct || e.OrderBy != nil || e.Filter != nil {
		expr.Fail(e, sqlerr.WrongObjectType, "%s is not an aggregate function", e.Name)
	}
}

func checkArgCount(e *ast.Call, low, high int) {
	if len(e.Args) < low || len(e.Args) > high {
		expr.Fail(e, sqlerr.UndefinedFunction, "function %s does not take %d arguments", e.Name, len(e.Args))
	}
}

func (b Binder) bindCall(e *ast.Call) *plan.Expr {
	checkFunctionSchema(e)
	switch {
	case e.Over != nil:
		return b.bindWindowCall(e)
	case function.IsAggregate(e.Name) || e.WithinGroup:
		return b.bindAggregate(e)
	case isWindowFunction(e.Name):
		expr.Fail(e, sqlerr.WrongObjectType, "window function %s requires an OVER clause", e.Name)
	case function.IsTable(e.Name):
		result := b.bindTableCallInList(e)
		if result.parts != nil {
			expr.Check(e, sqlerr.Unsupported("the record of %s as a value", e.Name))
		}
		return result.Value
	}
	checkPlainCall(e)
	switch e.Name {
	case "rangeq":
		return b.bindRangeQ(e)
	case "grouping":
		return b.bindGrouping(e)
	}
	args := b.bindExprs(e.Args)
	b.KeepFormat1Instants(e.Name, args)
	switch e.Name {
	case "coalesce":
		checkArgCount(e, 1, maxParams)
		return &plan.Expr{Op: plan.Coalesce, Type: b.Unify("COALESCE", args, e), Args: args}
	case "nullif":
		checkArgCount(e, 2, 2)
		equal := b.Operator("=", e, args...)
		return &plan.Expr{Op: plan.NullIf, Type: equal.Args[0].Type, Func: equal.Func, Args: equal.Args}
	case "pg_typeof":
		checkArgCount(e, 1, 1)
		return plan.Constant(types.IntValue(types.RegType, int64(args[0].Type.OID())))
	case "date_trunc":
		if len(args) == 2 && isStringConstant(args[0]) && function.IsShortTruncUnit(args[0].Value.Strings[0]) {
			return b.Function("date_trunc_text", e, args...)
		}
	case "totimestamp":
		if len(args) == 2 && isStringConstant(args[1]) && strings.EqualFold(args[1].Value.Strings[0], "ns") {
			return b.Function("totimestamp_ns", e, args...)
		}
	}
	if cast := b.functionStyleCast(e, args); cast != nil {
		return cast
	}
	return b.Function(e.Name, e, args...)
}

func isStringConstant(e *plan.Expr) bool {
	return e.Op == plan.Const && e.Type.Class() == types.StringClass
}

// functionStyleCast binds int8(x) and other casts written as calls, where no function has that name and takes x.
func (b Binder) functionStyleCast(e *ast.Call, args []*plan.Expr) *plan.Expr {
	if len(args) != 1 {
		return nil
	}
	if _, err := function.Resolve(e.Name, expr.ArgTypes(args)); err == nil {
		return nil
	}
	to, err := catalog.ResolveType(ast.TypeName{Name: e.Name})
	if err != nil {
		return nil
	}
	return b.TryConvert(args[0], to, types.Explicit)
}

func (b Binder) bindTableCall(e *ast.Call) plan.TableCall {
	checkPlainCall(e)
	args := b.bindExprs(e.Args)
	return b.TableCall(e.Name, e, args...)
}

// bindTableCallInList binds a set-returning call in a select list. A call that returns several columns gives a record.
func (b Binder) bindTableCallInList(e *ast.Call) *Field {
	if b.allowed&tableCalls == 0 {
		expr.Fail(e, sqlerr.FeatureNotSupported, "set-returning functions are not allowed in %s", b.Clause)
	}
	call := b.allowing("the arguments of another", b.allowed&^tableCalls).bindTableCall(e)
	same := slices.IndexFunc(b.block.tableCalls, func(other plan.TableCall) bool {
		return other.Func.Name == call.Func.Name && slices.EqualFunc(other.Args, call.Args, (*plan.Expr).Equal)
	})
	if same >= 0 {
		call = b.block.tableCalls[same]
	} else {
		b.block.tableCalls = append(b.block.tableCalls, call)
	}
	result := &Field{Name: e.Name, Value: call.Vars[0].Ref()}
	if len(call.Vars) > 1 {
		result.parts = fieldsOf(call.Vars)
	}
	return result
}

package expr

import (
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Function returns a call of the named function, with its arguments converted.
func (b Builder) Function(name string, at ast.Node, args ...*plan.Expr) *plan.Expr {
	resolved, err := function.Resolve(name, ArgTypes(args))
	Check(at, err)
	return b.call(resolved, args, at)
}

func (b Builder) call(resolved *function.Scalar, args []*plan.Expr, at ast.Node) *plan.Expr {
	args = b.ConvertArgs(args, resolved.Args, at)
	return &plan.Expr{Op: plan.Call, Type: ResultType(resolved.Result, args), Func: resolved, Args: args}
}

// Operator is function for operators.
func (b Builder) Operator(name string, at ast.Node, args ...*plan.Expr) *plan.Expr {
	resolved, err := function.ResolveOperator(name, ArgTypes(args))
	Check(at, err)
	return b.call(resolved, args, at)
}

// Quantify compares a value with each member of a list.
func (b Builder) Quantify(op plan.Op, name string, at ast.Node, value, list *plan.Expr) *plan.Expr {
	list = b.HideStamps(list)
	if !list.Type.IsList() && list.Type.Kind != types.Unknown {
		Fail(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires array on right side")
	}
	resolved, err := function.ResolveOperator(name, []types.Type{value.Type, list.Type.Elem()})
	Check(at, err)
	if !resolved.Result.Is(types.Bool) || resolved.Args[1].IsList() {
		Fail(at, sqlerr.WrongObjectType, "op ANY/ALL (array) requires operator to yield boolean")
	}
	listType := resolved.Args[1].Kind.Array()
	if list.Type.IsList() && list.Type.Kind == listType.Kind {
		listType = list.Type.Bare()
	}
	args := b.ConvertArgs([]*plan.Expr{value, list}, []types.Type{resolved.Args[0], listType}, at)
	return &plan.Expr{Op: op, Type: resolved.Result, Func: resolved, Args: args}
}

// TableCall is function for one that returns rows.
func (b Builder) TableCall(name string, at ast.Node, args ...*plan.Expr) plan.TableCall {
	resolved, err := function.ResolveTable(name, ArgTypes(args))
	Check(at, err)
	call := plan.TableCall{Func: resolved, Args: b.ConvertArgs(args, resolved.Args, at)}
	for _, column := range resolved.Columns {
		call.Vars = append(call.Vars, &plan.Var{Name: column.Name, Type: column.Type})
	}
	return call
}

package expr

import (
	"slices"

	"fbsql/internal/function"
	"fbsql/internal/plan"
)

// OneRow returns the input of a query without FROM.
func OneRow() plan.Node { return &plan.Values{Rows: [][]*plan.Expr{nil}} }

// IsOneRow reports whether an operator is OneRow.
func IsOneRow(node plan.Node) bool {
	values, ok := node.(*plan.Values)
	return ok && len(values.Rows) == 1 && len(values.Vars) == 0
}

// Filtered returns the rows of an operator for which all the terms are true.
func Filtered(node plan.Node, terms ...*plan.Expr) plan.Node {
	if len(terms) == 0 {
		return node
	}
	return &plan.Filter{Input: node, Where: terms}
}

// OwnExprHas reports whether any expression of the operator itself passes the test.
func OwnExprHas(node plan.Node, test func(*plan.Expr) bool) bool {
	return slices.ContainsFunc(node.Exprs(), func(e **plan.Expr) bool { return *e != nil && test(*e) })
}

// HasExpr reports whether any expression of an operator or of its inputs passes the test.
func HasExpr(node plan.Node, test func(*plan.Expr) bool) bool {
	return OwnExprHas(node, test) || slices.ContainsFunc(node.Inputs(), func(input *plan.Node) bool {
		return HasExpr(*input, test)
	})
}

// IsVolatile reports whether two runs of an operator on the same rows may differ.
func IsVolatile(node plan.Node) bool { return HasExpr(node, (*plan.Expr).IsVolatile) }

// CopyVars returns new columns of the same names and types.
func CopyVars(vars []*plan.Var) []*plan.Var {
	copies := make([]*plan.Var, len(vars))
	for i, v := range vars {
		copies[i] = &plan.Var{Name: v.Name, Type: v.Type}
	}
	return copies
}

// WithColumn returns an operator's rows with one more column.
func WithColumn(node plan.Node, v *plan.Var, value *plan.Expr) *plan.Project {
	vars := node.Output()
	return &plan.Project{Input: node, Vars: append(slices.Clone(vars), v), Values: append(Refs(vars), value)}
}

// AggregateCall returns a call of the named aggregate, whose arguments have types that it takes as they are.
func AggregateCall(name string, args ...*plan.Expr) *plan.AggregateCall {
	resolved, err := function.ResolveAggregate(name, ArgTypes(args))
	Check(nil, err)
	return &plan.AggregateCall{Func: resolved, Args: args, Var: &plan.Var{Name: name, Type: resolved.Result}}
}

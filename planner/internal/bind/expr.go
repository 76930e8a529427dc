package bind

import (
	"math"
	"slices"
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func (b Binder) bindExprs(exprs []ast.Expr) []*plan.Expr {
	bound := make([]*plan.Expr, len(exprs))
	for i, e := range exprs {
		bound[i] = b.bindExpr(e)
	}
	return bound
}

func (b Binder) bindExpr(node ast.Expr) *plan.Expr {
	b.Spend(1)
	switch e := node.(type) {
	case *ast.Literal:
		return bindLiteral(e)
	case *ast.Param:
		return b.bindParam(e)
	case *ast.MapRef:
		if e.Index >= len(b.mapped) {
			expr.Fail(e, sqlerr.UndefinedParameter, "there is no @%d: MAP has %d entries, counted from 0", e.Index,
				len(b.mapped))
		}
		return b.mapped[e.Index].Ref()
	case *ast.ColumnRef:
		return b.bindColumn(e)
	case *ast.Operator:
		return b.bindOperator(e)
	case *ast.Logic:
		return b.bindLogic(e)
	case *ast.Not:
		return plan.Logic(plan.Not, b.bindCondition(e.Operand, "NOT"))
	case *ast.Is:
		return b.bindIs(e)
	case *ast.DistinctFrom:
		return b.bindDistinctFrom(e)
	case *ast.Between:
		return b.bindBetween(e)
	case *ast.InList:
		return b.bindInList(e)
	case *ast.Quantified:
		return b.bindQuantified(e)
	case *ast.Subquery:
		return b.bindSubquery(e)
	case *ast.Case:
		return b.bindCase(e)
	case *ast.Cast:
		return b.bindCast(e)
	case *ast.Call:
		return b.bindCall(e)
	case *ast.Array:
		return b.bindArray(e)
	case *ast.Subscript:
		return b.bindSubscript(e)
	case *ast.Field:
		return b.bindField(e)
	case *ast.Collate:
		if !slices.Contains([]string{"default", "C", "POSIX", "ucs_basic"}, e.Name) {
			expr.Check(e, sqlerr.Unsupported("collation %q", e.Name).WithHint("Text is ordered by its bytes."))
		}
		return b.bindExpr(e.Operand)
	case *ast.Row:
		expr.Check(e, sqlerr.Unsupported("a row as a value"))
	case *ast.Default:
		expr.Fail(e, sqlerr.SyntaxError, "DEFAULT is not allowed in this context")
	}
	expr.Fail(node, sqlerr.SyntaxError, "this cannot stand for a value in %s", b.Clause)
	return nil
}

func bindLiteral(e *ast.Literal) *plan.Expr {
	var value *types.Vector
	switch e.Kind {
	case ast.NullLiteral:
		value = types.NullValue(types.Unknown.Type())
	case ast.BoolLiteral:
		value = types.IntValue(types.Bool, types.BoolInt(e.Text == "true"))
	case ast.StringLiteral:
		value = types.StringValue(types.Unknown, e.Text)
	default:
		if n, err := strconv.ParseInt(e.Text, 10, 64); err != nil {
			number, err := types.ParseDecimal(e.Text)
			expr.Check(e, err)
			value = &types.Vector{Type: types.Numeric.Type(), Len: 1, Const: true, Decimals: []types.Decimal{number}}
		} else if n == int64(int32(n)) {
			value = types.IntValue(types.Int4, n)
		} else {
			value = types.IntValue(types.Int8, n)
		}
	}
	return &plan.Expr{Op: plan.Const, Type: value.Type, Value: value, Pos: e.Offset()}
}

func (b Binder) bindParam(e *ast.Param) *plan.Expr {
	if e.Number < 1 || e.Number > maxParams || b.View != nil || b.Reads != nil {
		expr.Fail(e, sqlerr.UndefinedParameter, "there is no parameter $%d", e.Number)
	}
	for len(b.Params) < e.Number {
		b.Params, b.Inferred = append(b.Params, types.Unknown.Type()), true
	}
	return &plan.Expr{Op: plan.Param, Type: b.Params[e.Number-1], Index: e.Number - 1, Pos: e.Offset()}
}

func (b Binder) bindColumn(e *ast.ColumnRef) *plan.Expr {
	ref := b.resolve(e)
	if ref.parts != nil {
		expr.Check(e, sqlerr.Unsupported("the record %q as a value", ref.Name))
	}
	placed := *ref.Value
	placed.Pos = e.Offset()
	return b.outerRef(ref, &placed)
}

func (b Binder) bindField(e *ast.Field) *plan.Expr {
	var ref reference
	switch operand := e.Operand.(type) {
	case *ast.ColumnRef:
		if len(operand.Parts) == 1 && b.scope.item(operand.Parts[0]) != nil {
			return b.bindColumn(&ast.ColumnRef{Pos: e.Pos, Parts: []string{operand.Parts[0], e.Name}})
		}
		ref = b.resolve(operand)
	default:
		ref.Field = b.bindItem(operand)
	}
	part := findField(ref.parts, e.Name, e)
	if part == nil {
		expr.Fail(e, sqlerr.UndefinedColumn, "column %q not found in data type %s", e.Name, ref.Value.Type)
	}
	return b.outerRef(ref, part.Value)
}

func (b Binder) bindLogic(e *ast.Logic) *plan.Expr {
	op, name := plan.And, "AND"
	if e.Or {
		op, name = plan.Or, "OR"
	}
	terms := make([]*plan.Expr, len(e.Terms))
	for i, term := range e.Terms {
		terms[i] = b.bindCondition(term, name)
	}
	return plan.Logic(op, terms...)
}

func (b Binder) bindIs(e *ast.Is) *plan.Expr {
	switch e.Test {
	case ast.IsTrue:
		return plan.Logic(plan.IsTrue, b.bindCondition(e.Operand, "IS TRUE"))
	case ast.IsFalse:
		return plan.Logic(plan.IsTrue, plan.Logic(plan.Not, b.bindCondition(e.Operand, "IS FALSE")))
	case ast.IsUnknown:
		return plan.Logic(plan.IsNull, b.bindCondition(e.Operand, "IS UNKNOWN"))
	}
	operand := b.bindExpr(e.Operand)
	if operand.Op != plan.Param { // Another use may yet give a parameter its type.
		operand = b.Typed(operand)
	}
	return plan.Logic(plan.IsNull, operand)
}

func (b Binder) bindCase(e *ast.Case) *plan.Expr {
	if e.Operand == nil {
		return b.bindArms(e, nil)
	}
	operand := b.Typed(b.bindExpr(e.Operand))
	if !operand.IsVolatile() {
		return b.bindArms(e, operand)
	}
	arms := b.bindArms(e, &plan.Expr{Op: plan.Operand, Type: operand.Type, Var: plan.OperandVar})
	return &plan.Expr{Op: plan.Let, Type: arms.Type, Args: []*plan.Expr{operand, arms}}
}

func (b Binder) bindArms(e *ast.Case, operand *plan.Expr) *plan.Expr {
	b.allowed &^= tableCalls
	conditions, results := make([]*plan.Expr, len(e.Whens)), make([]*plan.Expr, len(e.Whens)+1)
	for i, when := range e.Whens {
		if operand == nil {
			conditions[i] = b.bindCondition(when.Condition, "CASE/WHEN")
		} else {
			conditions[i] = b.Operator("=", when.Condition, b.Reuse(operand), b.bindExpr(when.Condition))
		}
		results[i+1] = b.bindExpr(when.Result)
	}
	// The default comes first, as in PostgreSQL, where that breaks ties between types.
	results[0] = expr.NullOf(types.Unknown.Type())
	if e.Else != nil {
		results[0] = b.bindExpr(e.Else)
	}
	bound := &plan.Expr{Op: plan.Case, Type: b.Unify("CASE", results, e)}
	for i, condition := range conditions {
		bound.Args = append(bound.Args, condition, results[i+1])
	}
	bound.Args = append(bound.Args, results[0])
	return bound
}

// bindCast also checks the limits that FeatureBase's types have beyond those of their values' types.
func (b Binder) bindCast(e *ast.Cast) *plan.Expr {
	value := b.bindConversion(e)
	if e.Type.Array {
		return value
	}
	switch e.Type.Name {
	case "id", "idset", "idsetq":
		if value.Op == plan.Column && value.Var.Column != nil && value.Var.Column.HoldsIDs() {
			return value
		}
		return b.Function("[id]", e, value)
	case "vector":
		args := []*plan.Expr{value}
		for _, length := range e.Type.Mods {
			args = append(args, expr.IntConstant(int64(length)))
		}
		return b.Function("[vector]", e, args...)
	}
	return value
}

func (b Binder) bindConversion(e *ast.Cast) *plan.Expr {
	to, err := catalog.ResolveType(e.Type)
	expr.Check(e.Type, err)
	if array, ok := e.Operand.(*ast.Array); ok && to.IsList() && !array.IsSet {
		members := b.bindExprs(array.Members)
		for i, member := range members {
			members[i] = b.Convert(member, to.Elem(), types.Explicit, array.Members[i])
		}
		return b.Convert(expr.MakeList(to.Elem(), members), to, types.Explicit, e)
	}
	operand := b.bindExpr(e.Operand)
	if e.Type.Name == "string" && !e.Type.Array {
		operand = b.Function("string", e, b.Typed(operand))
	}
	return b.Convert(operand, to, types.Explicit, e)
}

func (b Binder) bindArray(e *ast.Array) *plan.Expr {
	list := b.literalList(e.Members)
	if list == nil {
		members, elem := b.bindExprs(e.Members), types.Unknown.Type()
		if slices.ContainsFunc(members, func(m *plan.Expr) bool {
			return m.Type.Kind != types.Unknown || m.Op == plan.Const && !m.Value.IsNull(0)
		}) {
			elem = b.Unify("ARRAY", members, e)
		}
		if elem.IsList() || slices.ContainsFunc(members, func(m *plan.Expr) bool { return m.Type.IsList() }) {
			expr.Check(e, sqlerr.Unsupported("an array of arrays"))
		}
		list = expr.MakeList(elem, members)
	}
	if e.IsSet {
		return b.AsSet(list)
	}
	return list
}

// literalList binds a list of only integers or only strings at once, since such lists are often long.
func (b Binder) literalList(members []ast.Expr) *plan.Expr {
	elem := &types.Vector{Type: types.Int4.Type(), Len: len(members)}
	for _, member := range members {
		literal, ok := member.(*ast.Literal)
		switch {
		case ok && literal.Kind == ast.StringLiteral && elem.Ints == nil:
			elem.Type.Kind = types.Text
			elem.Strings = append(slices.Grow(elem.Strings, len(members)-len(elem.Strings)), literal.Text)
		case ok && literal.Kind == ast.IntegerLiteral && elem.Strings == nil:
			n, err := strconv.ParseInt(literal.Text, 10, 64)
			if err != nil {
				return nil
			}
			elem.Ints = append(slices.Grow(elem.Ints, len(members)-len(elem.Ints)), n)
			if n != int64(int32(n)) {
				elem.Type.Kind = types.Int8
			}
		default:
			return nil
		}
	}
	if elem.Len == 0 {
		return nil
	}
	return expr.ConstantList(elem)
}

func (b Binder) bindSubscript(e *ast.Subscript) *plan.Expr {
	list := b.Typed(b.bindExpr(e.Operand))
	if !list.Type.IsList() {
		expr.Fail(e, sqlerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting",
			list.Type)
	}
	bound := func(index ast.Expr, omitted int64) *plan.Expr {
		if index == nil {
			return expr.IntConstant(omitted)
		}
		value := b.bindExpr(index)
		return b.in("array subscript").Convert(value, types.Int8.Type(), types.Assignment, index)
	}
	if e.Slice {
		return b.Function("[:]", e, list, bound(e.Low, math.MinInt64), bound(e.High, math.MaxInt64))
	}
	return b.Function("[]", e, list, bound(e.Low, 0))
}

func (b Binder) bindCondition(e ast.Expr, construct string) *plan.Expr {
	bound := b.bindExpr(e)
	b.Clause = "argument of " + construct
	return b.Convert(bound, types.Bool.Type(), types.Implicit, e)
}

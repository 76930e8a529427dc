package planner

import (
	"math"
	"slices"
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func (b binder) bindExprs(exprs []ast.Expr) []*plan.Expr {
	bound := make([]*plan.Expr, len(exprs))
	for i, e := range exprs {
		bound[i] = b.bindExpr(e)
	}
	return bound
}

func (b binder) bindExpr(expr ast.Expr) *plan.Expr {
	b.spend(1)
	switch e := expr.(type) {
	case *ast.Literal:
		return bindLiteral(e)
	case *ast.Param:
		return b.bindParam(e)
	case *ast.MapRef:
		if e.Index >= len(b.mapped) {
			fail(e, sqlerr.UndefinedParameter, "there is no @%d: MAP has %d entries, counted from 0", e.Index, len(b.mapped))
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
			check(e, sqlerr.Unsupported("collation %q", e.Name).WithHint("Text is ordered by its bytes."))
		}
		return b.bindExpr(e.Operand)
	case *ast.Row:
		check(e, sqlerr.Unsupported("a row as a value"))
	case *ast.Default:
		fail(e, sqlerr.SyntaxError, "DEFAULT is not allowed in this context")
	}
	fail(expr, sqlerr.SyntaxError, "this cannot stand for a value in %s", b.clause)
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
			check(e, err)
			value = &types.Vector{Type: types.Numeric.Type(), Len: 1, Const: true, Decimals: []types.Decimal{number}}
		} else if n == int64(int32(n)) {
			value = types.IntValue(types.Int4, n)
		} else {
			value = types.IntValue(types.Int8, n)
		}
	}
	return &plan.Expr{Op: plan.Const, Type: value.Type, Value: value, Pos: e.Offset()}
}

func (b binder) bindParam(e *ast.Param) *plan.Expr {
	if e.Number < 1 || e.Number > mostParams || b.view != nil || b.reads != nil {
		fail(e, sqlerr.UndefinedParameter, "there is no parameter $%d", e.Number)
	}
	for len(b.Params) < e.Number {
		b.Params, b.inferred = append(b.Params, types.Unknown.Type()), true
	}
	return &plan.Expr{Op: plan.Param, Type: b.Params[e.Number-1], Index: e.Number - 1, Pos: e.Offset()}
}

func (b binder) bindColumn(e *ast.ColumnRef) *plan.Expr {
	ref := b.resolve(e)
	if ref.parts != nil {
		check(e, sqlerr.Unsupported("the record %q as a value", ref.name))
	}
	placed := *ref.value
	placed.Pos = e.Offset()
	return b.reach(ref, &placed)
}

func (b binder) bindField(e *ast.Field) *plan.Expr {
	var ref reference
	switch operand := e.Operand.(type) {
	case *ast.ColumnRef:
		if len(operand.Parts) == 1 && b.scope.item(operand.Parts[0]) != nil {
			return b.bindColumn(&ast.ColumnRef{Pos: e.Pos, Parts: []string{operand.Parts[0], e.Name}})
		}
		ref = b.resolve(operand)
	default:
		ref.field = b.bindItem(operand)
	}
	part := findField(ref.parts, e.Name, e)
	if part == nil {
		fail(e, sqlerr.UndefinedColumn, "column %q not found in data type %s", e.Name, ref.value.Type)
	}
	return b.reach(ref, part.value)
}

func (b binder) bindLogic(e *ast.Logic) *plan.Expr {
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

func (b binder) bindIs(e *ast.Is) *plan.Expr {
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
		operand = b.typed(operand)
	}
	return plan.Logic(plan.IsNull, operand)
}

func (b binder) bindCase(e *ast.Case) *plan.Expr {
	if e.Operand == nil {
		return b.bindArms(e, nil)
	}
	operand := b.typed(b.bindExpr(e.Operand))
	if !operand.IsVolatile() {
		return b.bindArms(e, operand)
	}
	arms := b.bindArms(e, &plan.Expr{Op: plan.Operand, Type: operand.Type, Var: plan.OperandVar})
	return &plan.Expr{Op: plan.Let, Type: arms.Type, Args: []*plan.Expr{operand, arms}}
}

func (b binder) bindArms(e *ast.Case, operand *plan.Expr) *plan.Expr {
	b.allowed &^= tableCalls
	conditions, results := make([]*plan.Expr, len(e.Whens)), make([]*plan.Expr, len(e.Whens)+1)
	for i, when := range e.Whens {
		if operand == nil {
			conditions[i] = b.bindCondition(when.Condition, "CASE/WHEN")
		} else {
			conditions[i] = b.operator("=", when.Condition, b.reuse(operand), b.bindExpr(when.Condition))
		}
		results[i+1] = b.bindExpr(when.Result)
	}
	// The default comes first, as in PostgreSQL, where that breaks ties between types.
	if results[0] = nullOf(types.Unknown.Type()); e.Else != nil {
		results[0] = b.bindExpr(e.Else)
	}
	bound := &plan.Expr{Op: plan.Case, Type: b.unify("CASE", results, e)}
	for i, condition := range conditions {
		bound.Args = append(bound.Args, condition, results[i+1])
	}
	bound.Args = append(bound.Args, results[0])
	return bound
}

// onlyIf returns value where the condition is true, and NULL elsewhere.
func onlyIf(condition, value *plan.Expr) *plan.Expr {
	return &plan.Expr{Op: plan.Case, Type: value.Type, Args: []*plan.Expr{condition, value, nullOf(value.Type)}}
}

// bindCast also checks the limits that FeatureBase's types have beyond those of their values' types.
func (b binder) bindCast(e *ast.Cast) *plan.Expr {
	value := b.bindConversion(e)
	if e.Type.Array {
		return value
	}
	switch e.Type.Name {
	case "id", "idset", "idsetq":
		if value.Op == plan.Column && value.Var.Column != nil && value.Var.Column.HoldsIDs() {
			return value
		}
		return b.function("[id]", e, value)
	case "vector":
		args := []*plan.Expr{value}
		for _, length := range e.Type.Mods {
			args = append(args, intConstant(int64(length)))
		}
		return b.function("[vector]", e, args...)
	}
	return value
}

func (b binder) bindConversion(e *ast.Cast) *plan.Expr {
	to, err := catalog.ResolveType(e.Type)
	check(e.Type, err)
	if array, ok := e.Operand.(*ast.Array); ok && to.IsList() && !array.IsSet {
		members := b.bindExprs(array.Members)
		for i, member := range members {
			members[i] = b.convert(member, to.Elem(), types.Explicit, array.Members[i])
		}
		return b.convert(makeList(to.Elem(), members), to, types.Explicit, e)
	}
	operand := b.bindExpr(e.Operand)
	if e.Type.Name == "string" && !e.Type.Array {
		operand = b.function("string", e, b.typed(operand))
	}
	return b.convert(operand, to, types.Explicit, e)
}

func (b binder) bindArray(e *ast.Array) *plan.Expr {
	list := b.literalList(e.Members)
	if list == nil {
		members, elem := b.bindExprs(e.Members), types.Unknown.Type()
		if slices.ContainsFunc(members, func(m *plan.Expr) bool {
			return m.Type.Kind != types.Unknown || m.Op == plan.Const && !m.Value.IsNull(0)
		}) {
			elem = b.unify("ARRAY", members, e)
		}
		if elem.IsList() || slices.ContainsFunc(members, func(m *plan.Expr) bool { return m.Type.IsList() }) {
			check(e, sqlerr.Unsupported("an array of arrays"))
		}
		list = makeList(elem, members)
	}
	if e.IsSet {
		return b.asSet(list)
	}
	return list
}

// literalList binds a list of only integers or only strings at once, since such lists are often long.
func (b binder) literalList(members []ast.Expr) *plan.Expr {
	elem := &types.Vector{Type: types.Int4.Type(), Len: len(members)}
	for _, member := range members {
		literal, ok := member.(*ast.Literal)
		switch {
		case ok && literal.Kind == ast.StringLiteral && elem.Ints == nil:
			elem.Type.Kind, elem.Strings = types.Text, append(slices.Grow(elem.Strings, len(members)-len(elem.Strings)), literal.Text)
		case ok && literal.Kind == ast.IntegerLiteral && elem.Strings == nil:
			n, err := strconv.ParseInt(literal.Text, 10, 64)
			if err != nil {
				return nil
			}
			if elem.Ints = append(slices.Grow(elem.Ints, len(members)-len(elem.Ints)), n); n != int64(int32(n)) {
				elem.Type.Kind = types.Int8
			}
		default:
			return nil
		}
	}
	if elem.Len == 0 {
		return nil
	}
	return constantList(elem)
}

func constantList(elem *types.Vector) *plan.Expr {
	return plan.Constant(&types.Vector{
		Type: types.Type{Kind: elem.Type.Kind, Shape: types.Array, Mod: elem.Type.Mod}, Len: 1, Const: true,
		Spans: []types.Span{{End: int32(elem.Len)}}, Elem: elem,
	})
}

// makeList returns an array of members, which are all of type elem.
func makeList(elem types.Type, members []*plan.Expr) *plan.Expr {
	if elem.Kind == types.Unknown || slices.ContainsFunc(members, func(m *plan.Expr) bool { return m.Op != plan.Const }) {
		return &plan.Expr{Op: plan.List, Type: types.Type{Kind: elem.Kind, Shape: types.Array, Mod: elem.Mod}, Args: members}
	}
	values := types.NewVector(elem, 0)
	for _, member := range members {
		values.AppendRow(member.Value, 0)
	}
	return constantList(values)
}

// asSet makes [..] a set if its members can be a set's. Other numbers are a vector, and keep their order.
func (b binder) asSet(list *plan.Expr) *plan.Expr {
	set := &plan.Expr{Op: plan.Cast, How: types.Assignment, SetLiteral: true, Args: []*plan.Expr{list}}
	switch elem := list.Type.Elem(); {
	case elem.Kind == types.Unknown:
		set.Type = types.Unknown.Set()
	case elem.IsInteger():
		set.Type = types.Int8.Set()
	case elem.Category() == 'S':
		set.Type = types.Text.Set()
	default:
		return list
	}
	return set
}

func (b binder) bindSubscript(e *ast.Subscript) *plan.Expr {
	list := b.typed(b.bindExpr(e.Operand))
	if !list.Type.IsList() {
		fail(e, sqlerr.DatatypeMismatch, "cannot subscript type %s because it does not support subscripting", list.Type)
	}
	bound := func(index ast.Expr, omitted int64) *plan.Expr {
		if index == nil {
			return intConstant(omitted)
		}
		value := b.bindExpr(index)
		return b.in("array subscript").convert(value, types.Int8.Type(), types.Assignment, index)
	}
	if e.Slice {
		return b.function("[:]", e, list, bound(e.Low, math.MinInt64), bound(e.High, math.MaxInt64))
	}
	return b.function("[]", e, list, bound(e.Low, 0))
}

package bind

import (
	"strconv"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// literalColumn returns one column of VALUES as a single vector that can be assigned to a table's column. It returns
// nil unless all values are valid literals of one kind; bindValue then binds them one by one.
func (b Binder) literalColumn(rows [][]ast.Expr, i int, column *catalog.Column) *types.Vector {
	literals, to := &types.Vector{}, column.InputType()
	for _, row := range rows {
		if set, ok := row[i].(*ast.Array); ok && column.Type.Shape == types.Set {
			if !appendSet(literals, set, column.Type.Kind) {
				return nil
			}
		} else if !appendLiteral(literals, row[i], to.Class() == types.DecimalClass || to.Class() == types.FloatClass) {
			return nil
		}
	}
	converted := &types.Vector{}
	switch {
	case !types.CanCast(literals.Type, to, types.Assignment) ||
		types.Cast(&b.Env.Env, literals, to, types.Assignment, converted) != nil:
		return nil
	case expr.DependsOnConnection(to):
		return literals
	}
	return converted
}

// holdsType reports whether v is of type t, and first converts it to t if it has only NULLs.
func holdsType(v *types.Vector, t types.Type) bool {
	if v.Type == t {
		return true
	}
	nulls := v.Len
	for i := range nulls {
		if !v.IsNull(i) {
			return false
		}
	}
	v.Reset(t, 0)
	for range nulls {
		v.AppendNull()
	}
	return true
}

// appendLiteral adds e to v, if it is a literal of the sort that v has.
func appendLiteral(v *types.Vector, e ast.Expr, asDecimal bool) bool {
	literal, ok := e.(*ast.Literal)
	switch {
	case !ok:
	case literal.Kind == ast.NullLiteral:
		v.AppendNull()
	case literal.Kind == ast.StringLiteral:
		if ok = holdsType(v, types.Unknown.Type()); ok {
			v.AppendString(literal.Text)
		}
	case literal.Kind == ast.BoolLiteral:
		if ok = holdsType(v, types.Bool.Type()); ok {
			v.AppendInt(types.BoolInt(literal.Text == "true"))
		}
	case literal.Kind == ast.IntegerLiteral && !asDecimal:
		n, err := strconv.ParseInt(literal.Text, 10, 64)
		if ok = err == nil && holdsType(v, types.Int8.Type()); ok {
			v.AppendInt(n)
		}
	default:
		number, err := types.ParseDecimal(literal.Text)
		if ok = err == nil && holdsType(v, types.Numeric.Type()); ok {
			at := v.Grow(1)
			v.Decimals[at] = number
		}
	}
	return ok
}

// appendSet adds a list to v, if its members are literals of this kind.
func appendSet(v *types.Vector, set *ast.Array, kind types.Kind) bool {
	if !holdsType(v, kind.Array()) {
		return false
	}
	at, start := v.Grow(1), v.Elem.Len
	for _, member := range set.Members {
		literal, ok := member.(*ast.Literal)
		switch {
		case ok && kind == types.Text && literal.Kind == ast.StringLiteral:
			v.Elem.AppendString(literal.Text)
		case ok && kind == types.Int8 && literal.Kind == ast.IntegerLiteral && appendLiteral(v.Elem, literal, false) &&
			v.Elem.Type.Kind == kind:
		default:
			return false
		}
	}
	v.Spans[at] = types.Span{Start: int32(start), End: int32(v.Elem.Len)}
	return true
}

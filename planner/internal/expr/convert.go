package expr

import (
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

// Convert returns e as a value of the given type, or fails if how does not allow that.
func (b Builder) Convert(e *plan.Expr, to types.Type, how types.Coercion, at ast.Node) *plan.Expr {
	if converted := b.TryConvert(e, to, how); converted != nil {
		return converted
	}
	if how == types.Explicit {
		Fail(at, sqlerr.CannotCoerce, "cannot cast type %s to %s", e.Type, to)
	}
	Fail(at, sqlerr.DatatypeMismatch, "%s must be type %s, not type %s", b.Clause, to, e.Type)
	return nil
}

func (b Builder) TryConvert(e *plan.Expr, to types.Type, how types.Coercion) *plan.Expr {
	if e.Type.HasStamps() && to.Shape == types.Stamped {
		b.ReadsStamps = true
	} else if e.Type.HasStamps() && to.IsList() && how != types.Explicit {
		to = to.WithStamps() // Only a cast that the user wrote drops stamps.
	}
	switch {
	case e.Type == to || to.Mod == 0 && e.Type.Bare() == to.Bare() && how != types.Explicit:
		return e
	case e.SetLiteral && to.Shape == types.Array && to.Kind != e.Type.Kind && !to.Elem().IsInteger():
		return b.TryConvert(e.Args[0], to, how)
	case e.Type.Kind == types.Unknown && e.Type.IsList():
		return b.convertUntypedList(e, to, how)
	case e.Op == plan.Param && e.Type.Kind == types.Unknown:
		b.Params[e.Index] = paramType(to)
		return b.TryConvert(&plan.Expr{Op: plan.Param, Type: b.Params[e.Index], Index: e.Index, Pos: e.Pos}, to,
			types.Explicit)
	case !types.CanCast(e.Type, to, how):
		return nil
	}
	cast := &plan.Expr{Op: plan.Cast, Type: to, How: how, Args: []*plan.Expr{e}}
	if e.Op != plan.Const {
		return cast
	}
	if stored := b.storedLiteral(e, to, how); stored != nil {
		return stored
	}
	// A bad literal is reported now, with its position. One that the connection's zone, clock or
	// catalog may change is still converted anew on each run.
	value := &types.Vector{}
	err := types.Cast(&b.Env.Env, e.Value, to, how, value)
	if e.Type.Kind == types.Unknown {
		Check(ast.Pos(e.Pos), err)
	}
	if err != nil || !e.Value.IsNull(0) && (DependsOnConnection(to) || DependsOnConnection(e.Type)) {
		return cast
	}
	return &plan.Expr{Op: plan.Const, Type: to, Value: value, Pos: e.Pos}
}

func DependsOnConnection(t types.Type) bool {
	return t.Shape == types.Stamped || t.Kind >= types.Date && t.Kind <= types.RegNamespace && t.Kind != types.OID
}

// paramType returns the type under which a client sends a value of type t.
func paramType(t types.Type) types.Type {
	if t.Shape == types.Stamped {
		return t.Kind.Set()
	}
	return t.Bare()
}

// convertUntypedList types [], or a list of nothing but parameters and NULLs.
func (b Builder) convertUntypedList(e *plan.Expr, to types.Type, how types.Coercion) *plan.Expr {
	if !to.IsList() {
		return b.TryConvert(b.Typed(e), to, how)
	}
	list := e
	if e.SetLiteral {
		list = e.Args[0]
	}
	members := make([]*plan.Expr, len(list.Args))
	for i, member := range list.Args {
		members[i] = b.TryConvert(member, to.Elem(), types.Explicit)
	}
	typed := MakeList(to.Elem(), members)
	if e.SetLiteral {
		typed = b.AsSet(typed)
	}
	return b.TryConvert(typed, to, max(how, types.Assignment))
}

// Typed gives an untyped literal the type text.
func (b Builder) Typed(e *plan.Expr) *plan.Expr {
	if e.Type.Kind != types.Unknown {
		return e
	}
	return b.TryConvert(e, types.Type{Kind: types.Text, Shape: e.Type.Shape}, types.Implicit)
}

// ArgTypes returns the types by which a call is resolved. An untyped list is as open as a literal.
func ArgTypes(args []*plan.Expr) []types.Type {
	all := make([]types.Type, len(args))
	for i, arg := range args {
		if arg.Type.Kind != types.Unknown {
			all[i] = arg.Type
		}
	}
	return all
}

// ConvertArgs converts a call's arguments, in place, to the types that were resolved for them.
func (b Builder) ConvertArgs(args []*plan.Expr, to []types.Type, at ast.Node) []*plan.Expr {
	for i, arg := range args {
		if arg.Type.Bare() == to[i] {
			continue
		}
		args[i] = b.TryConvert(arg, to[i], types.Implicit)
		if args[i] == nil {
			args[i] = b.Convert(arg, to[i], types.Explicit, at)
		}
	}
	return args
}

// CommonType returns the type to which all the expressions convert, which may still be Unknown, or
// else the first that does not fit.
func CommonType(exprs []*plan.Expr) (common types.Type, misfit *plan.Expr) {
	for _, e := range exprs {
		switch {
		case e.Type.Kind == types.Unknown:
			if common.Kind == types.Unknown && e.Type.IsList() {
				common = e.Type
			}
		case common.Kind == types.Unknown:
			common = e.Type
		case common != e.Type:
			wider, ok := types.Common(common, e.Type)
			if !ok {
				return common, e
			}
			common = wider
		}
	}
	for _, e := range exprs {
		if e.Type.Kind == types.Unknown {
			common.Mod = 0
		}
		if e.Type.HasStamps() && !common.HasStamps() {
			common = common.WithStamps()
		}
	}
	return common, nil
}

// Unify converts the expressions, in place, to their common type and returns it.
func (b Builder) Unify(construct string, exprs []*plan.Expr, at ast.Node) types.Type {
	common, misfit := CommonType(exprs)
	if misfit != nil {
		Fail(at, sqlerr.DatatypeMismatch, "%s types %s and %s cannot be matched", construct, common, misfit.Type)
	}
	if common.Kind == types.Unknown {
		common.Kind = types.Text
	}
	b.Clause = construct
	for i, e := range exprs {
		exprs[i] = b.Convert(e, common, types.Assignment, at)
	}
	return common
}

// IsExactCast reports whether a cast keeps every value, and how any two compare.
func IsExactCast(from, to types.Type) bool {
	switch {
	case to.Mod != 0 && to.Mod != from.Mod:
		return false
	case from.IsList() || to.IsList():
		return from.Kind == to.Kind && from.Shape == types.Set && (to.Shape == types.Array || to.Shape == types.Set)
	case from.IsInteger():
		return to.IsInteger() && to.Kind >= from.Kind || to.Kind == types.Numeric
	}
	return from.Kind == to.Kind || from.Kind == types.Varchar && to.Kind == types.Text ||
		from.Kind == types.Float4 && to.Kind == types.Float8
}

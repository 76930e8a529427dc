package bind

import (
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func isWindowFunction(name string) bool {
	_, found := function.FindWindow(name)
	return found
}

func (b Binder) bindWindowCall(e *ast.Call) *plan.Expr {
	if b.allowed&windowCalls == 0 {
		expr.Fail(e, sqlerr.WindowingError, "window functions are not allowed in %s", b.Clause)
	}
	b = b.allowing("the arguments or window of another", b.allowed&aggregateCalls)
	call := b.windowCall(e)
	spec := b.inherit(*e.Over, b.block.namedWindows)
	window := &plan.Window{Order: b.bindInnerOrder(spec.OrderBy)}
	for _, key := range spec.PartitionBy {
		for _, part := range b.bindRow(key) {
			window.Partition = append(window.Partition, b.Typed(part))
		}
	}
	b.bindFrame(call, spec, window.Order)

	same := slices.IndexFunc(b.block.windows, func(other *plan.Window) bool {
		return sameKeys(window.Order, other.Order) &&
			slices.EqualFunc(window.Partition, other.Partition, (*plan.Expr).Equal)
	})
	if same >= 0 {
		window = b.block.windows[same]
	} else {
		b.block.windows = append(b.block.windows, window)
	}
	b.Spend((len(b.block.windows) + len(window.Calls)) / 8)
	for _, other := range window.Calls {
		if sameWindowCall(call, other) {
			return other.Var.Ref()
		}
	}
	window.Calls = append(window.Calls, call)
	return call.Var.Ref()
}

func sameWindowCall(a, b *plan.WindowCall) bool {
	sameBound := func(a, b plan.FrameBound) bool { return a.Kind == b.Kind && sameResult(a.Distance, b.Distance) }
	return a.Name == b.Name && a.Unit == b.Unit && a.Exclude == b.Exclude &&
		sameBound(a.Start, b.Start) && sameBound(a.End, b.End) &&
		slices.EqualFunc(a.Args, b.Args, sameResult) && sameResult(a.Filter, b.Filter)
}

func checkWindowNames(windows []ast.NamedWindow) {
	named := map[string]bool{}
	for _, w := range windows {
		if named[w.Name] {
			expr.Fail(w.Window, sqlerr.WindowingError, "window %q is already defined", w.Name)
		}
		named[w.Name] = true
	}
}

func (b Binder) windowCall(e *ast.Call) *plan.WindowCall {
	if function.IsAggregate(e.Name) {
		if e.Distinct || e.OrderBy != nil {
			expr.Check(e, sqlerr.Unsupported("DISTINCT, ORDER BY or WITHIN GROUP in a window function"))
		}
		call := b.aggregateCall(e)
		for i, arg := range call.Args {
			// A window computes arguments for all its rows, and FILTER may be there to keep one from failing.
			if call.Filter != nil && !call.Filter.IsVolatile() && arg.Op != plan.Column && arg.Op != plan.Const {
				call.Args[i] = expr.OnlyIf(b.Reuse(call.Filter), arg)
			}
		}
		return &plan.WindowCall{Name: e.Name, Aggregate: call.Func, Args: call.Args, Filter: call.Filter, Var: call.Var}
	}
	signature, found := function.FindWindow(e.Name)
	if !found {
		expr.Fail(e, sqlerr.WrongObjectType,
			"OVER specified, but %s is not a window function nor an aggregate function", e.Name)
	}
	checkPlainCall(e)
	checkArgCount(e, signature.MinArgs, signature.MaxArgs)
	args, result := b.bindExprs(e.Args), signature.Result.Type()
	if count := min(1, signature.MaxArgs-1); count >= 0 && count < len(args) && (count == 1 || e.Name == "ntile") {
		args[count] = b.in("the count of "+e.Name).
			Convert(args[count], types.Int8.Type(), types.Implicit, e.Args[count])
	}
	if len(args) == 3 {
		values := []*plan.Expr{args[0], args[2]}
		result = b.Unify(e.Name, values, e)
		args[0], args[2] = values[0], values[1]
	} else if signature.Result == types.Unknown {
		args[0] = b.Typed(args[0])
		result = args[0].Type
	}
	return &plan.WindowCall{Name: e.Name, Args: args, Var: &plan.Var{Name: e.Name, Type: result}}
}

// inherit completes a window from the one that it names, which is among those given.
func (b Binder) inherit(spec ast.Window, earlier []ast.NamedWindow) ast.Window {
	if spec.Base == "" {
		return spec
	}
	i := slices.IndexFunc(earlier, func(w ast.NamedWindow) bool { return w.Name == spec.Base })
	if i < 0 {
		expr.Fail(spec, sqlerr.UndefinedObject, "window %q does not exist", spec.Base)
	}
	base := b.inherit(earlier[i].Window, earlier[:i])
	overridesOrder := spec.OrderBy != nil && base.OrderBy != nil
	overridesFrame := base.Frame != nil && (spec.Frame != nil || spec.OrderBy != nil)
	if spec.PartitionBy != nil || overridesOrder || overridesFrame {
		expr.Fail(spec, sqlerr.WindowingError, "cannot override the clauses of window %q", spec.Base)
	}
	if spec.OrderBy != nil {
		base.OrderBy = spec.OrderBy
	}
	if spec.Frame != nil {
		base.Frame = spec.Frame
	}
	return base
}

func (b Binder) bindFrame(call *plan.WindowCall, spec ast.Window, order []plan.SortKey) {
	frame := spec.Frame
	if frame == nil {
		call.End.Kind = ast.CurrentRow
		return
	}
	start, end := frame.Start.Kind, frame.End.Kind
	if start > end || start == ast.UnboundedFollowing || end == ast.UnboundedPreceding {
		expr.Fail(spec, sqlerr.WindowingError, "the frame cannot start after its end")
	}
	if frame.Unit == ast.FrameGroups && len(order) == 0 {
		expr.Fail(spec, sqlerr.WindowingError, "GROUPS mode requires an ORDER BY clause")
	}
	call.Unit, call.Exclude = frame.Unit, frame.Exclude
	call.Start = b.bindFrameBound(frame.Start, frame.Unit, order)
	call.End = b.bindFrameBound(frame.End, frame.Unit, order)
}

func (b Binder) bindFrameBound(bound ast.FrameBound, unit ast.FrameUnit, order []plan.SortKey) plan.FrameBound {
	if bound.Distance == nil {
		return plan.FrameBound{Kind: bound.Kind}
	}
	b = b.in("a frame's offset")
	distance := b.bindExpr(bound.Distance)
	if !distance.IsFixed() {
		expr.Fail(bound.Distance, sqlerr.InvalidColumnReference, "a frame's offset must not contain variables")
	}
	if unit != ast.FrameRange {
		return plan.FrameBound{
			Kind: bound.Kind, Distance: b.Convert(distance, types.Int8.Type(), types.Assignment, bound.Distance),
		}
	}
	if len(order) != 1 {
		expr.Fail(bound.Distance, sqlerr.WindowingError,
			"RANGE with offset PRECEDING/FOLLOWING requires exactly one ORDER BY column")
	}
	key, sign := order[0].Value, "+"
	if (bound.Kind == ast.Preceding) != order[0].Desc {
		sign = "-"
	}
	offsetType := key.Type.Bare()
	switch category := key.Type.Category(); {
	case category == 'D' || category == 'T':
		offsetType = types.Interval.Type()
	case key.Type.IsInteger():
		offsetType = types.Int8.Type()
	case category != 'N':
		expr.Check(bound.Distance, sqlerr.Unsupported("RANGE with an offset for column type %s", key.Type))
	}
	distance = b.Convert(distance, offsetType, types.Implicit, bound.Distance)
	// The frame's end may lie beyond the type, where an integer would overflow and a time wrap around.
	if key.Type.IsInteger() {
		key = b.Convert(key, types.Numeric.Type(), types.Explicit, bound.Distance)
	} else if key.Type.Is(types.Time) {
		key = b.Convert(key, types.Interval.Type(), types.Explicit, bound.Distance)
	}
	end := b.Operator(sign, bound.Distance, b.Reuse(key), distance)
	// The executor uses only the two operands of this comparison, which binding it has converted to one type.
	return plan.FrameBound{Kind: bound.Kind, Distance: b.Operator("=", bound.Distance, key, end)}
}

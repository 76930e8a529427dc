package rewrite

import (
	"math"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

// A correlated subquery S is answered for many rows at once by a join with the domain D of its distinct
// arguments, each of which has a number. D moves down S until it meets rows R that are the same in every run:
//
//	R WHERE p(args)       becomes   R JOIN D ON p
//	aggregates of S       becomes   D LEFT JOIN (S grouped by the number), with the aggregates of no rows
//	S ORDER BY k LIMIT n  becomes   the first n rows of each number, by row_number
//
// That is a semi join for EXISTS, and an anti join under NOT. D's keys filter the scans of R, as any join's do.
// An argument that is NULL is in D like any other, and meets the same conditions as it did.

const (
	// maxDirectRuns is how many scans by bitmap cost about as much as one join, with rowsPerDirectRun to each.
	maxDirectRuns    = 32
	rowsPerDirectRun = 4096
	// maxRowsPerKey bounds the pairs that an EXISTS tries for a row, where running it directly would stop at the first.
	maxRowsPerKey = 64
)

// decorrelation builds the Query of one Apply.
type decorrelation struct {
	rewriter
	apply *plan.Apply
	rows  float64
	// hasKey says that some equality links R and D, or that R is one row, so that their join is no cross product.
	hasKey bool
}

// applySubqueries returns e with the correlated subqueries that it can replaced by columns, which it adds to *input.
// isSure says that e is computed for every row, so that its subqueries would have run for them all.
func (r rewriter) applySubqueries(input *plan.Node, e *plan.Expr, isSure bool) *plan.Expr {
	if r.mayStopEarly || !e.Has(isCorrelated) {
		return e
	}
	if isCorrelated(e) {
		if isSure || cannotFail(e) {
			if apply := r.newApply(*input, e); apply != nil {
				*input = apply
				return apply.Result.Ref()
			}
		}
		return e
	}
	isLazy := slices.Contains([]plan.Op{plan.And, plan.Or, plan.Case, plan.Coalesce, plan.Let}, e.Op)
	replaced := *e
	replaced.Args = make([]*plan.Expr, len(e.Args))
	for i, arg := range e.Args {
		replaced.Args[i] = r.applySubqueries(input, arg, isSure && (i == 0 || !isLazy))
	}
	return &replaced
}

func isCorrelated(e *plan.Expr) bool {
	return (e.Op == plan.Exists || e.Op == plan.Scalar) && len(e.Args) > 0 && e.Query.Logical != nil && !e.IsVolatile()
}

// cannotFail reports whether a subquery may run for rows that would not have reached it.
func cannotFail(e *plan.Expr) bool {
	top := e.Query.Logical
	if project, ok := top.(*plan.Project); ok {
		top = project.Input
	}
	total, isAggregate := top.(*plan.Aggregate)
	hasOneValue := e.Op == plan.Exists || isAggregate && len(total.Keys) == 0
	return hasOneValue && !expr.HasExpr(e.Query.Logical, expr.MayFail) && !slices.ContainsFunc(e.Args, expr.MayFail)
}

// canApply reports whether applySubqueries would change a term.
func (r rewriter) canApply(term *plan.Expr) bool {
	return !r.mayStopEarly && term.Has(func(e *plan.Expr) bool {
		if !isCorrelated(e) || e.IsFixed() {
			return false
		}
		_, ok := r.joinWithDomain(&plan.Apply{Params: e.Query.Params, IsExists: e.Op == plan.Exists},
			e.Query.Logical, 1)
		return ok
	})
}

func (r rewriter) newApply(input plan.Node, e *plan.Expr) *plan.Apply {
	if e.IsFixed() {
		return nil
	}
	direct := *e
	direct.Args = expr.Refs(e.Query.Params)
	n := &plan.Apply{
		Input: input, Args: slices.Clone(e.Args), Params: e.Query.Params, IsExists: e.Op == plan.Exists,
		Direct: &direct,
	}
	n.MaxDirect = int(min(maxDirectRuns, r.estimate(firstTable(e.Query.Logical))/rowsPerDirectRun))
	if !r.finishApply(n, e.Query.Logical, e.Query.Vars, e.Type) {
		return nil
	}
	return n
}

func firstTable(node plan.Node) plan.Node {
	for len(node.Inputs()) > 0 {
		node = *node.Inputs()[0]
	}
	return node
}

// finishApply plans a subquery that reads n.Params, and whose result is in values unless it is an EXISTS.
func (r rewriter) finishApply(n *plan.Apply, subquery plan.Node, values []*plan.Var, result types.Type) bool {
	n.MergesArgs = !slices.ContainsFunc(n.Args, func(arg *plan.Expr) bool { return !isPlainlyEqual(arg.Type) })
	rows := r.estimate(n.Input)
	if n.MergesArgs &&
		!slices.ContainsFunc(n.Args, func(arg *plan.Expr) bool { return math.IsInf(r.distinctValues(arg), 1) }) {
		rows = r.estimateGroups(n.Args, rows)
	}
	query, ok := r.joinWithDomain(n, subquery, rows)
	if ok {
		n.Result = &plan.Var{Name: "subquery", Type: result}
		n.Query = Optimize(r.Builder, plan.Branch{Root: query.Root, Vars: append(query.Vars, values...)})
	}
	return ok
}

// joinWithDomain returns a copy of a subquery that yields its rows for the whole domain, and their number.
func (r rewriter) joinWithDomain(n *plan.Apply, subquery plan.Node, rows float64) (plan.Branch, bool) {
	d := &decorrelation{rewriter: r, apply: n, rows: rows}
	root := plan.Clone(subquery)
	if n.IsExists {
		root = d.simplifyExists(root)
	}
	if root == nil || !d.isSuited(root) {
		return plan.Branch{}, false
	}
	root, number := d.pushDomain(root)
	return plan.Branch{Root: root, Vars: []*plan.Var{number}}, root != nil && d.hasKey
}

func (d *decorrelation) readsArgs(e *plan.Expr) bool {
	return e.Has(func(e *plan.Expr) bool { return e.Op == plan.Outer && slices.Contains(d.apply.Params, e.Var) })
}

// isSuited rules out arguments that are read where they cannot be replaced, and tests of sets, which bitmaps
// answer sooner for each row than a join could for all.
func (d *decorrelation) isSuited(root plan.Node) bool {
	isUnsuited := func(e *plan.Expr) bool {
		return e.Has(func(part *plan.Expr) bool {
			isOpen := part.Query != nil && part.Query.Open || part.Test != nil && part.Test.IsBoundOutside()
			hasList := slices.ContainsFunc(part.Args, func(arg *plan.Expr) bool {
				return arg.Type.IsList() && arg.Op != plan.Const
			})
			return isOpen || hasList && d.readsArgs(part)
		})
	}
	return !expr.HasExpr(root, isUnsuited) && !plan.Contains(root, func(node plan.Node) bool {
		shared, ok := node.(*plan.Shared)
		return ok && shared.Query.Open
	})
}

// splitComparison returns R's side of a comparison of its columns with the arguments, and whether that is the second.
func (d *decorrelation) splitComparison(term *plan.Expr) (inner *plan.Expr, mirrored bool) {
	if term.Op != plan.Call || !term.Func.Indexed || len(term.Args) != 2 {
		return nil, false
	}
	inner, outer := term.Args[0], term.Args[1]
	if inner.IsFixed() {
		inner, outer, mirrored = outer, inner, true
	}
	if inner.IsFixed() || d.readsArgs(inner) || !outer.IsFixed() || !d.readsArgs(outer) {
		return nil, false
	}
	return inner, mirrored
}

func (d *decorrelation) isKey(term *plan.Expr) bool {
	inner, _ := d.splitComparison(term)
	return inner != nil && term.Calls("=")
}

func (d *decorrelation) newDomain() *plan.Domain {
	number := &plan.Var{Name: "argument number", Type: types.Int8.Type()}
	return &plan.Domain{Of: d.apply, Vars: append([]*plan.Var{number}, d.apply.Params...), Rows: d.rows}
}

// pushDomain returns an operator that also yields the domain's columns, and its number; or nil.
func (d *decorrelation) pushDomain(node plan.Node) (plan.Node, *plan.Var) {
	if !expr.HasExpr(node, d.readsArgs) {
		domain := d.newDomain()
		return &plan.Join{Left: node, Right: domain, Vars: slices.Concat(node.Output(), domain.Vars)}, domain.Vars[0]
	}
	inputs := node.Inputs()
	if join, ok := node.(*plan.Join); ok && !join.KeepsRight() && len(join.Params) == 0 &&
		!expr.HasExpr(join.Right, d.readsArgs) {
		inputs = inputs[:1]
		d.hasKey = d.hasKey || !join.KeepsLeft() && !expr.HasExpr(join.Left, d.readsArgs) &&
			slices.ContainsFunc(join.On, d.isKey)
	} else if filter, ok := node.(*plan.Filter); ok && !expr.HasExpr(filter.Input, d.readsArgs) {
		terms := expr.SplitAnd(nil, plan.Logic(plan.And, filter.Where...))
		d.hasKey = d.hasKey || slices.ContainsFunc(terms, d.isKey)
		if free, guarded := d.splitGuarded(filter.Input, terms); guarded != nil {
			filter.Input, filter.Where = &plan.Barrier{Input: expr.Filtered(filter.Input, free...)}, guarded
		}
	}
	if len(inputs) != 1 {
		return nil, nil
	}
	input, number := d.pushDomain(*inputs[0])
	if input == nil {
		return nil, nil
	}
	*inputs[0] = input
	for _, place := range node.Exprs() {
		if *place != nil {
			*place = d.asColumns(*place)
		}
	}
	return d.passDomain(node, number)
}

// splitGuarded sets apart the terms that can fail and follow a test of the arguments. They must meet only the rows
// that pair with the domain. If R is a join, it hands each input its own terms in any case.
func (d *decorrelation) splitGuarded(input plan.Node, terms []*plan.Expr) (free, guarded []*plan.Expr) {
	if splitsTerms(input) {
		return terms, nil
	}
	isBehind := false
	return expr.Partition(terms, func(term *plan.Expr) bool {
		isCorrelated := d.readsArgs(term)
		isBehind = isBehind || isCorrelated
		return isCorrelated || !isBehind || !expr.MayFail(term)
	})
}

func (d *decorrelation) asColumns(e *plan.Expr) *plan.Expr {
	return e.Replace(func(e *plan.Expr) *plan.Expr {
		if e.Op == plan.Outer && slices.Contains(d.apply.Params, e.Var) {
			return e.Var.Ref()
		}
		return nil
	})
}

// passDomain makes an operator, whose input yields the domain's columns, treat each number's rows on their own.
func (d *decorrelation) passDomain(node plan.Node, number *plan.Var) (plan.Node, *plan.Var) {
	columns := append([]*plan.Var{number}, d.apply.Params...)
	switch n := node.(type) {
	case *plan.Filter, *plan.Sort, *plan.Barrier:
	case *plan.Project:
		n.Vars, n.Values = append(n.Vars, columns...), append(n.Values, expr.Refs(columns)...)
	case *plan.Join:
		n.Vars = slices.Concat(n.Left.Output(), n.Right.Output())
	case *plan.Aggregate:
		return d.groupByNumber(n, number)
	case *plan.Limit:
		return d.limitEach(n, number), number
	default:
		return nil, nil
	}
	return node, number
}

func (d *decorrelation) groupByNumber(n *plan.Aggregate, number *plan.Var) (plan.Node, *plan.Var) {
	if n.HasSets || slices.ContainsFunc(n.Calls, func(call *plan.AggregateCall) bool {
		return call.Func.Ordered &&
			len(call.Order) == 0
	}) {
		return nil, nil // A join does not keep the order in which rows arrive.
	}
	domain, kind := d.newDomain(), ast.InnerJoin
	result := &plan.Project{Vars: slices.Concat(n.Output(), domain.Vars)}
	result.Values = expr.Refs(result.Vars)
	if len(n.Keys) == 0 {
		kind = ast.LeftJoin
		for i, call := range n.Calls {
			if empty := d.resultOfNoRows(call); !empty.IsNull(0) {
				call.Var = &plan.Var{Name: call.Var.Name, Type: call.Var.Type}
				result.Values[i] = &plan.Expr{
					Op: plan.Coalesce, Type: call.Var.Type, Args: []*plan.Expr{call.Var.Ref(), plan.Constant(empty)},
				}
			}
		}
	}
	n.Keys, n.KeyVars = append(n.Keys, number.Ref()), append(n.KeyVars, number)
	same := d.Operator("=", nil, domain.Vars[0].Ref(), number.Ref())
	result.Input = &plan.Join{
		Kind: kind, Left: domain, Right: n, On: []*plan.Expr{same}, Vars: slices.Concat(domain.Vars, n.Output()),
	}
	return result, domain.Vars[0]
}

func (d *decorrelation) resultOfNoRows(call *plan.AggregateCall) *types.Vector {
	state, result := call.Func.New(d.Env), &types.Vector{}
	state.Grow(1)
	expr.Check(nil, state.Result(0, 1, result))
	result.Const = true
	return result
}

func (d *decorrelation) limitEach(n *plan.Limit, number *plan.Var) plan.Node {
	sort, isSorted := n.Input.(*plan.Sort)
	if limit, ok := constantInt(n.Limit); !ok || limit < 0 || !isSorted || n.Skip != nil || n.Ties != nil {
		return nil
	}
	place := &plan.WindowCall{Name: "row_number", Var: &plan.Var{Name: "place", Type: types.Int8.Type()}}
	ranked := &plan.Window{
		Input: sort.Input, Partition: []*plan.Expr{number.Ref()}, Order: sort.Keys, Calls: []*plan.WindowCall{place},
	}
	return expr.Filtered(ranked, d.Operator("<=", nil, place.Var.Ref(), n.Limit))
}

package bind

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

const maxGroupingSets = 4096

// groupingCall is a call of GROUPING. Its Var stands in until the sets are known.
type groupingCall struct {
	at   ast.Node
	args []*plan.Expr
	v    *plan.Var
}

// bindGrouping binds a call of GROUPING, and assigns it to the innermost query whose columns it reads.
func (b Binder) bindGrouping(e *ast.Call) *plan.Expr {
	checkArgCount(e, 1, 31)
	forget := b.markParams()
	call := groupingCall{e, b.in("GROUPING").bindExprs(e.Args), &plan.Var{Name: "grouping", Type: types.Int4.Type()}}
	if owner := b.ownerOf(&plan.AggregateCall{Args: call.args}); owner != nil {
		forget()
		return b.outerRef(reference{&Field{Name: e.Name}, owner}, owner.outer.bindGrouping(e))
	}
	if b.allowed&aggregateCalls == 0 {
		expr.Fail(e, sqlerr.GroupingError, "grouping operations are not allowed in %s", b.Clause)
	}
	for _, other := range b.block.groupings {
		if slices.EqualFunc(call.args, other.args, (*plan.Expr).Equal) {
			return other.v.Ref()
		}
	}
	b.block.groupings = append(b.block.groupings, call)
	return call.v.Ref()
}

// grouping is a block's GROUP BY.
type grouping struct {
	Binder
	outputs   []*Field
	input     []*plan.Var
	aggregate *plan.Aggregate
	// keys are the expressions as written, and results what stands for each after grouping.
	keys, results []*plan.Expr
	// written counts the keys of GROUP BY. Those after them are columns that a primary key determines.
	written int
	// sets lists, for each grouping set, its keys. set gives the number of the grouping set that a result row belongs
	// to.
	sets [][]int
	set  *plan.Expr
}

func (b Binder) bindGroups(input plan.Node, items []ast.Expr, outputs []*Field) *grouping {
	g := &grouping{Binder: b.in("GROUP BY"), outputs: outputs, input: input.Output(), set: expr.IntConstant(0)}
	g.aggregate = &plan.Aggregate{Input: input, Calls: b.block.aggregates}
	g.sets = [][]int{nil}
	for _, item := range items {
		var product [][]int
		for _, more := range g.bindSets(item) {
			for _, set := range g.sets {
				product = append(product, slices.Concat(set, more))
				if len(product) > maxGroupingSets {
					expr.Fail(item, sqlerr.StatementTooComplex, "too many grouping sets present (maximum %d)",
						maxGroupingSets)
				}
			}
		}
		g.sets = product
	}
	g.written = len(g.keys)
	if len(g.sets) > 1 {
		g.repeatForSets()
		return g
	}
	for _, key := range g.keys {
		g.results = append(g.results, g.addKey(key))
	}
	return g
}

func (g *grouping) addKey(key *plan.Expr) *plan.Expr {
	v := key.Var
	if key.Op != plan.Column {
		v = &plan.Var{Name: key.String(), Type: key.Type}
	}
	expr.GroupBy(g.aggregate, key, v)
	return v.Ref()
}

// repeatForSets feeds each row in once for each grouping set, with the keys that the set lacks NULL.
func (g *grouping) repeatForSets() {
	numbers := g.TableCall("generate_series", nil, expr.IntConstant(0), expr.IntConstant(int64(len(g.sets)-1)))
	numbers.Vars[0].Name = "grouping set"
	g.aggregate.Input = &plan.Expand{Input: g.aggregate.Input, Keep: g.input, Calls: []plan.TableCall{numbers}}
	g.aggregate.HasSets = true
	g.set = g.addKey(numbers.Vars[0].Ref())
	for k, key := range g.keys {
		inSet := g.perSet(types.Bool, func(set []int) int64 { return types.BoolInt(slices.Contains(set, k)) })
		g.results = append(g.results, g.addKey(expr.OnlyIf(inSet, key)))
		g.aggregate.KeyVars[k+1].Name = key.String()
	}
	for number, set := range g.sets {
		if len(set) == 0 {
			g.aggregate.Always = append(g.aggregate.Always, int64(number))
		}
	}
}

// perSet returns an expression whose value depends on a row's grouping set.
func (g *grouping) perSet(kind types.Kind, value func(set []int) int64) *plan.Expr {
	values := types.NewVector(kind.Type(), len(g.sets))
	for i, set := range g.sets {
		values.Ints[i] = value(set)
	}
	return g.Function("[]", nil, expr.ConstantList(values), g.Operator("+", nil, g.set, expr.IntConstant(1)))
}

// bindSets returns the grouping sets that an item of GROUP BY stands for.
func (g *grouping) bindSets(item ast.Expr) (sets [][]int) {
	e, ok := item.(*ast.Grouping)
	if !ok {
		return [][]int{g.bindKeys(item)}
	}
	if e.Kind == ast.GroupingSets {
		for _, item := range e.Items {
			sets = append(sets, g.bindSets(item)...)
		}
		return sets
	}
	sets = [][]int{nil}
	for _, item := range e.Items {
		keys, extended := g.bindKeys(item), sets[:1]
		if e.Kind == ast.Cube {
			extended = sets
		}
		longer := make([][]int, len(extended))
		for i, set := range extended {
			longer[i] = slices.Concat(set, keys)
		}
		sets = append(longer, sets...)
		if len(sets) > maxGroupingSets {
			expr.Fail(e, sqlerr.StatementTooComplex, "too many grouping sets present (maximum %d)", maxGroupingSets)
		}
	}
	return sets
}

func (g *grouping) bindKeys(item ast.Expr) (keys []int) {
	if row, ok := item.(*ast.Row); ok {
		for _, e := range row.Fields {
			keys = append(keys, g.bindKeys(e)...)
		}
		return keys
	}
	for _, key := range g.bindKey(item) {
		g.Spend(len(g.keys) / 8)
		i := slices.IndexFunc(g.keys, key.Equal)
		if i < 0 {
			i, g.keys = len(g.keys), append(g.keys, key)
		}
		keys = append(keys, i)
	}
	return keys
}

// bindKey binds one key, or a record's parts. Unlike in ORDER BY, an input column comes before an
// output of the same name.
func (g *grouping) bindKey(e ast.Expr) []*plan.Expr {
	output := g.outputAt(e, g.outputs)
	ref, ok := e.(*ast.ColumnRef)
	if ok && !slices.ContainsFunc(g.scope.fields, func(f *Field) bool { return f.Name == ref.Parts[0] }) {
		output = g.outputNamed(e, g.outputs)
	}
	if output == nil {
		output = g.allowing("GROUP BY", tableCalls).bindItem(e)
	}
	output.Value = g.HideStamps(g.Typed(output.Value))
	for _, v := range output.Value.Vars(nil) {
		if !slices.Contains(g.input, v) && !g.expandFirst(v) {
			expr.Fail(e, sqlerr.GroupingError, "aggregate and window functions are not allowed in GROUP BY")
		}
	}
	keys := []*plan.Expr{output.Value}
	for _, part := range output.parts {
		keys = append(keys, part.Value)
	}
	return keys
}

// expandFirst moves the block's set-returning calls before the grouping, if one of them yields v.
func (g *grouping) expandFirst(v *plan.Var) bool {
	expand := &plan.Expand{Input: g.aggregate.Input, Keep: g.input, Calls: g.block.tableCalls}
	readsLater := func(e **plan.Expr) bool { return !expr.Within(*e, g.input) }
	if !slices.Contains(expand.Output(), v) || slices.ContainsFunc(expand.Exprs(), readsLater) {
		return false
	}
	g.aggregate.Input, g.input, g.block.tableCalls = expand, expand.Output(), nil
	return true
}

// rewrite makes the expressions that come after grouping read its results.
func (g *grouping) rewrite(places []**plan.Expr) {
	for _, place := range places {
		if *place != nil {
			*place = (*place).Replace(g.result)
		}
	}
}

// rewriteFields is rewrite for output columns.
func (g *grouping) rewriteFields(fields []*Field) {
	for _, f := range fields {
		g.rewrite([]**plan.Expr{&f.Value})
		g.rewriteFields(f.parts)
	}
}

func (g *grouping) result(e *plan.Expr) *plan.Expr {
	if i := slices.IndexFunc(g.keys, e.Equal); i >= 0 && (len(g.sets) == 1 || e.Op != plan.Const || e == g.keys[i]) {
		return g.results[i]
	}
	if e.Op != plan.Column {
		return nil
	}
	if i := slices.IndexFunc(g.block.groupings, func(c groupingCall) bool { return c.v == e.Var }); i >= 0 {
		return g.groupingBits(g.block.groupings[i])
	}
	if !slices.Contains(g.input, e.Var) {
		return e
	}
	if !g.isDetermined(e.Var) {
		name := e.Var.Name
		if item := g.itemOf(e.Var); item != nil && item.name != "" {
			name = item.name + "." + name
		}
		expr.Fail(ast.Pos(e.Pos), sqlerr.GroupingError,
			"column %q must appear in the GROUP BY clause or be used in an aggregate function", name)
	}
	g.keys, g.results = append(g.keys, e), append(g.results, e)
	g.aggregate.Keys, g.aggregate.KeyVars = append(g.aggregate.Keys, e), append(g.aggregate.KeyVars, e.Var)
	return e
}

func (g *grouping) itemOf(v *plan.Var) *fromItem {
	isColumn := func(f *Field) bool { return f.Value.Var == v || f.whole != nil && f.whole.Var == v }
	for i, item := range g.scope.items {
		if slices.ContainsFunc(item.fields, isColumn) {
			return &g.scope.items[i]
		}
	}
	return nil
}

// isDetermined reports whether v is a column of a table whose primary key is in every grouping set.
func (g *grouping) isDetermined(v *plan.Var) bool {
	item := g.itemOf(v)
	if item == nil || v.Table == nil {
		return false
	}
	grouped := func(id catalog.ColumnID) bool {
		return slices.ContainsFunc(item.fields, func(f *Field) bool {
			return f.column != nil && f.column.ID == id && g.isInEverySet(f.Value)
		})
	}
	ungrouped := func(id catalog.ColumnID) bool { return !grouped(id) }
	return grouped(catalog.KeyColumn) || slices.ContainsFunc(v.Table.Indexes, func(index catalog.Index) bool {
		return index.Primary && !slices.ContainsFunc(index.Columns, ungrouped)
	})
}

func (g *grouping) isInEverySet(e *plan.Expr) bool {
	key := slices.IndexFunc(g.keys, e.Equal)
	return !slices.ContainsFunc(g.sets, func(set []int) bool { return !slices.Contains(set, key) })
}

func (g *grouping) groupingBits(call groupingCall) *plan.Expr {
	return g.perSet(types.Int4, func(set []int) (bits int64) {
		for _, arg := range call.args {
			key := slices.IndexFunc(g.keys[:g.written], arg.Equal)
			if key < 0 {
				expr.Fail(call.at, sqlerr.GroupingError,
					"arguments to GROUPING must be grouping expressions of the associated query level")
			}
			bits = bits<<1 | types.BoolInt(!slices.Contains(set, key))
		}
		return bits
	})
}

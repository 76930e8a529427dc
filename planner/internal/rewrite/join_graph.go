package rewrite

import (
	"math"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// joinInput is one input of a tree of inner joins.
type joinInput struct {
	node plan.Node
	// own are the terms that read only this input. unfiltered and rows are its size before and after them.
	own              []*plan.Expr
	unfiltered, rows float64
	// part is the index of the part of the join that it is in.
	part int
}

// joinTerm is a term that reads several inputs.
type joinTerm struct {
	expr   *plan.Expr
	inputs []*joinInput
	share  float64
}

// joinColumn is a member of a class of columns that are all equal.
type joinColumn struct {
	value    *plan.Expr
	input    *joinInput
	distinct float64
}

// joinGraph is a tree of inner joins as its inputs and the conditions between them.
type joinGraph struct {
	inputs  []*joinInput
	terms   []*joinTerm
	classes [][]joinColumn
}

func isReorderable(n *plan.Join) bool {
	return n.Kind == ast.InnerJoin && len(n.Params) == 0 && !slices.ContainsFunc(n.On, (*plan.Expr).IsVolatile)
}

func flattenJoin(node plan.Node, inputs []plan.Node, terms []*plan.Expr) ([]plan.Node, []*plan.Expr) {
	n, ok := node.(*plan.Join)
	if !ok || !isReorderable(n) {
		return append(inputs, node), terms
	}
	inputs, terms = flattenJoin(n.Left, inputs, terms)
	inputs, terms = flattenJoin(n.Right, inputs, terms)
	return inputs, append(terms, n.On...)
}

// newJoinGraph hands each input its own terms, optimizes it, and measures it.
func (r rewriter) newJoinGraph(root *plan.Join, where []*plan.Expr) *joinGraph {
	nodes, on := flattenJoin(root, nil, nil)
	g, owners := &joinGraph{}, map[*plan.Var]*joinInput{}
	for i, node := range nodes {
		g.inputs = append(g.inputs, &joinInput{node: node, part: i, unfiltered: r.estimate(node)})
		for _, v := range node.Output() {
			owners[v] = g.inputs[i]
		}
	}
	for _, e := range withCommonEqualities(append(on, where...)) {
		term := &joinTerm{expr: e}
		for _, v := range e.Vars(nil) {
			if !slices.Contains(term.inputs, owners[v]) {
				term.inputs = append(term.inputs, owners[v])
			}
		}
		switch {
		case len(term.inputs) <= 1:
			input := append(term.inputs, g.inputs[0])[0]
			input.own = append(input.own, e)
		case !r.addToClass(g, e, owners):
			term.share = r.joinShare(term)
			g.terms = append(g.terms, term)
		}
	}
	for _, input := range g.inputs {
		for _, term := range g.terms {
			if implied := impliedFor(term.expr, input.node.Output()); implied != nil {
				input.own, term.share = append(input.own, implied), 0.5
			}
		}
		input.node = r.push(input.node, input.own)
		input.rows = r.estimate(input.node)
	}
	return g
}

// addToClass records that two columns are equal, so that a = b and b = c also join a with c. A class has one
// column of an input at most, since only joins enforce it.
func (r rewriter) addToClass(g *joinGraph, e *plan.Expr, owners map[*plan.Var]*joinInput) bool {
	if !e.Calls("=") {
		return false
	}
	var merged []joinColumn
	var old []int
	for _, side := range e.Args {
		if side.Op != plan.Column || side.Type.IsList() || !isPlainlyEqual(side.Type) {
			return false
		}
		has := func(class []joinColumn) bool {
			return slices.ContainsFunc(class, func(c joinColumn) bool { return c.value.Var == side.Var })
		}
		if i := slices.IndexFunc(g.classes, has); i >= 0 {
			merged, old = append(merged, g.classes[i]...), append(old, i)
			continue
		}
		input := owners[side.Var]
		merged = append(merged, joinColumn{side, input, min(r.distinctValues(side), max(input.unfiltered, 1))})
	}
	if len(old) == 2 && old[0] == old[1] {
		return true
	}
	for i, c := range merged {
		conflicts := func(other joinColumn) bool {
			a, b := c.value.Type, other.value.Type
			return other.input == c.input || a.Kind != b.Kind && (!a.IsInteger() || !b.IsInteger())
		}
		if slices.ContainsFunc(merged[:i], conflicts) {
			return false
		}
	}
	slices.Sort(old)
	for _, i := range slices.Backward(old) {
		g.classes = slices.Delete(g.classes, i, i+1)
	}
	g.classes = append(g.classes, merged)
	return true
}

// joinShare takes an equality to follow a foreign key into the smaller of its tables.
func (r rewriter) joinShare(term *joinTerm) float64 {
	_, _, isMembership := expr.Membership(term.expr)
	if left, _ := equated(term.expr); left == nil && !isMembership {
		return usualShare(term.expr)
	}
	smallest := math.Inf(1)
	for _, input := range term.inputs {
		smallest = min(smallest, input.unfiltered)
	}
	return 1 / max(smallest, 1)
}

// withCommonEqualities adds the equalities that all the arms of an OR have, so that they can be a join's keys.
func withCommonEqualities(terms []*plan.Expr) []*plan.Expr {
	isEquality := func(e *plan.Expr) bool { return e.Calls("=") && !e.IsVolatile() }
	for _, term := range terms {
		if term.Op != plan.Or {
			continue
		}
		common, _ := expr.Partition(expr.SplitAnd(nil, term.Args[0]), isEquality)
		for _, arm := range term.Args[1:] {
			common, _ = expr.Partition(common, func(e *plan.Expr) bool {
				return slices.ContainsFunc(expr.SplitAnd(nil, arm), e.Equal)
			})
		}
		terms = append(terms, common...)
	}
	return terms
}

// impliedFor returns what an OR says of some columns alone, or nil:
//
//	(p(a) AND q(b)) OR (r(a) AND s(b))   is true only where   p(a) OR r(a)   is
func impliedFor(term *plan.Expr, vars []*plan.Var) *plan.Expr {
	if term.Op != plan.Or {
		return nil
	}
	arms := make([]*plan.Expr, len(term.Args))
	for i, arm := range term.Args {
		own, _ := expr.Partition(expr.SplitAnd(nil, arm), func(e *plan.Expr) bool {
			return expr.Within(e, vars) && !e.IsFixed() && !e.IsVolatile() && !expr.MayFail(e)
		})
		if len(own) == 0 {
			return nil
		}
		arms[i] = plan.Logic(plan.And, own...)
	}
	return plan.Logic(plan.Or, arms...)
}

// The sides of a join that an input can be on.
const (
	outside = iota
	onLeft
	onRight
)

// sides tells on which side of a join each input is.
type sides func(*joinInput) int

// isReady reports whether a term reads both sides, and nothing else.
func (t *joinTerm) isReady(side sides) bool {
	seen := 0
	for _, input := range t.inputs {
		seen |= 1 << side(input)
	}
	return seen == 1<<onLeft|1<<onRight
}

// pairOf returns the best column of a class on each side, or nil for a side that has none.
func pairOf(class []joinColumn, side sides, better func(a, b *joinColumn) bool) (left, right *joinColumn) {
	var best [3]*joinColumn
	for i := range class {
		if s := side(class[i].input); best[s] == nil || better(&class[i], best[s]) {
			best[s] = &class[i]
		}
	}
	return best[onLeft], best[onRight]
}

// share estimates how many of all pairs a join keeps, and reports whether any condition links its sides.
func (g *joinGraph) share(side sides) (share float64, linked bool) {
	share = 1
	// If one table has all the keys of its side, they cannot take more values than it has rows.
	var holders [2]*joinInput
	for _, class := range g.classes {
		left, right := pairOf(class, side, func(a, b *joinColumn) bool { return a.distinct < b.distinct })
		if left == nil || right == nil {
			continue
		}
		share /= max(left.distinct, right.distinct)
		for s, column := range []*joinColumn{left, right} {
			if !linked {
				holders[s] = column.input
			} else if !slices.ContainsFunc(class, func(c joinColumn) bool { return c.input == holders[s] }) {
				holders[s] = nil
			}
		}
		if linked {
			for _, holder := range holders {
				if holder != nil {
					share = max(share, min(1/max(holder.unfiltered, 1), 1/max(left.distinct, right.distinct)))
				}
			}
		}
		linked = true
	}
	for _, term := range g.terms {
		if term.isReady(side) {
			share, linked = share*term.share, true
		}
	}
	return share, linked
}

// conditions returns the terms that a join applies. Of equal columns it takes those of the largest inputs,
// whose scans gain most by being filtered.
func (r rewriter) conditions(g *joinGraph, side sides) (on []*plan.Expr) {
	for _, class := range g.classes {
		left, right := pairOf(class, side, func(a, b *joinColumn) bool { return a.input.rows > b.input.rows })
		if left != nil && right != nil {
			on = append(on, r.Operator("=", nil, left.value, right.value))
		}
	}
	for _, term := range g.terms {
		if term.isReady(side) {
			on = append(on, term.expr)
		}
	}
	return on
}

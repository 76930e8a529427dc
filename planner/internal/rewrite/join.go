package rewrite

import (
	"math"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

func isReorderable(n *plan.Join) bool {
	return n.Kind == ast.InnerJoin && len(n.Params) == 0 && !slices.ContainsFunc(n.On, (*plan.Expr).IsVolatile)
}

// joinPart is some of a join's inputs, joined.
type joinPart struct {
	node plan.Node
	rows float64
	// unfiltered is the size of a single input before its own terms.
	unfiltered float64
	// into is the part that this one has become part of.
	into *joinPart
}

func (p *joinPart) root() *joinPart {
	for p.into != nil {
		p = p.into
	}
	return p
}

// joinTerm is a term that reads several inputs.
type joinTerm struct {
	expr        *plan.Expr
	inputs      []*joinPart
	selectivity float64
}

// pair returns the two parts that the term now reads, and nils if it reads more.
func (t *joinTerm) pair() (a, b *joinPart) {
	a = t.inputs[0].root()
	for _, input := range t.inputs[1:] {
		if root := input.root(); root != a && root != b {
			if b != nil {
				return nil, nil
			}
			b = root
		}
	}
	return a, b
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

// orderJoins rebuilds a tree of inner joins greedily: of the parts that some term connects, the two
// with the smallest result are joined first. Inner joins commute and associate, NULLs or not.
func (r rewriter) orderJoins(root *plan.Join, where []*plan.Expr) plan.Node {
	inputs, on := flattenJoin(root, nil, nil)
	parts, owner := make([]*joinPart, len(inputs)), map[*plan.Var]*joinPart{}
	for i, input := range inputs {
		parts[i] = &joinPart{node: input}
		for _, v := range input.Output() {
			owner[v] = parts[i]
		}
	}
	own, terms := map[*joinPart][]*plan.Expr{}, []*joinTerm{}
	for _, e := range withImplied(append(on, where...)) {
		term := &joinTerm{expr: e}
		for _, v := range e.Vars(nil) {
			if !slices.Contains(term.inputs, owner[v]) {
				term.inputs = append(term.inputs, owner[v])
			}
		}
		if len(term.inputs) > 1 {
			terms = append(terms, term)
		} else {
			part := append(term.inputs, parts[0])[0]
			own[part] = append(own[part], e)
		}
	}
	for _, part := range parts {
		part.unfiltered = r.estimate(part.node)
		part.node = r.push(part.node, own[part])
		part.rows = r.estimate(part.node)
	}
	for _, term := range terms {
		term.selectivity = joinSelectivity(term)
	}
	for len(parts) > 1 {
		r.Spend(len(terms))
		x, y, rows := cheapestPair(parts, terms)
		merged := &joinPart{rows: max(rows, 1)}
		x.into, y.into = merged, merged
		join := &plan.Join{Left: x.node, Right: y.node, Vars: slices.Concat(x.node.Output(), y.node.Output())}
		terms = slices.DeleteFunc(terms, func(term *joinTerm) bool {
			ready := !slices.ContainsFunc(term.inputs, func(p *joinPart) bool { return p.root() != merged })
			if ready {
				join.On = append(join.On, term.expr)
			}
			return ready
		})
		merged.node = r.joinOnOwnKey(join)
		if merged.node == nil {
			r.chooseMethod(join, x.rows, y.rows)
			merged.node = join
		}
		parts = append(slices.DeleteFunc(parts, func(p *joinPart) bool { return p.into != nil }), merged)
	}
	return parts[0].node
}

// withImplied adds the equalities that all the arms of an OR have, so that they can be a join's keys.
func withImplied(terms []*plan.Expr) []*plan.Expr {
	for _, term := range terms {
		if term.Op != plan.Or {
			continue
		}
		common, _ := expr.Partition(expr.SplitAnd(nil, term.Args[0]), func(e *plan.Expr) bool {
			return e.Calls("=") && !e.IsVolatile()
		})
		for _, arm := range term.Args[1:] {
			common, _ = expr.Partition(common, func(e *plan.Expr) bool {
				return slices.ContainsFunc(expr.SplitAnd(nil, arm), e.Equal)
			})
		}
		terms = append(terms, common...)
	}
	return terms
}

// joinSelectivity takes an equality to follow a foreign key into the smaller of its tables.
func joinSelectivity(term *joinTerm) float64 {
	if _, _, isMembership := expr.Membership(term.expr); !term.expr.Calls("=") && !isMembership {
		return selectivity(term.expr)
	}
	smallest := math.Inf(1)
	for _, input := range term.inputs {
		smallest = min(smallest, input.unfiltered)
	}
	return 1 / max(smallest, 1)
}

func cheapestPair(parts []*joinPart, terms []*joinTerm) (x, y *joinPart, rows float64) {
	sizes := map[[2]*joinPart]float64{}
	for _, term := range terms {
		a, b := term.pair()
		if a == nil {
			continue
		}
		size, seen := sizes[[2]*joinPart{a, b}]
		if !seen {
			size = a.rows * b.rows
		}
		size *= term.selectivity
		sizes[[2]*joinPart{a, b}], sizes[[2]*joinPart{b, a}] = size, size
		if x == nil || size < rows {
			x, y, rows = a, b, size
		}
	}
	if x == nil {
		slices.SortStableFunc(parts, func(a, b *joinPart) int {
			return int(types.BoolInt(a.rows > b.rows) - types.BoolInt(a.rows < b.rows))
		})
		return parts[0], parts[1], parts[0].rows * parts[1].rows
	}
	return x, y, rows
}

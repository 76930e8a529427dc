package rewrite

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// maxSearchedParts is the most parts for which all orders are tried.
const maxSearchedParts = 9

// What a row costs a hash join. A probing row costs little, since the other side's keys filter its scan.
const (
	buildCost  = 2
	probeCost  = 0.2
	outputCost = 1
)

// joinPart is some of a join's inputs, joined.
type joinPart struct {
	node plan.Node
	rows float64
}

// orderJoins rebuilds a tree of inner joins in the order of least cost. Inner joins commute and associate,
// NULLs or not. While the parts are too many to search, or no condition links them, it joins the cheapest pair.
func (r rewriter) orderJoins(root *plan.Join, where []*plan.Expr) plan.Node {
	g := r.newJoinGraph(root, where)
	parts := make([]joinPart, len(g.inputs))
	for i, input := range g.inputs {
		parts[i] = joinPart{input.node, input.rows}
	}
	for len(parts) > 1 {
		r.Spend(len(g.terms) + len(g.classes))
		if len(parts) > 2 && len(parts) <= maxSearchedParts {
			if best := g.search(parts); best[len(best)-1].isPlanned {
				return r.joinBest(g, parts, best, len(best)-1).node
			}
		}
		a, b := g.cheapestPair(parts)
		parts[a] = r.joinParts(g, parts[a], parts[b], twoParts(a, b))
		parts = slices.Delete(parts, b, b+1)
		for _, input := range g.inputs {
			if input.part == b {
				input.part = a
			} else if input.part > b {
				input.part--
			}
		}
	}
	return parts[0].node
}

func twoParts(a, b int) sides {
	return func(input *joinInput) int {
		return onLeft*int(types.BoolInt(input.part == a)) + onRight*int(types.BoolInt(input.part == b))
	}
}

// twoSets is twoParts for sets of parts, as bits.
func twoSets(a, b int) sides {
	return func(input *joinInput) int { return onLeft*(a>>input.part&1) + onRight*(b>>input.part&1) }
}

// cheapestPair returns, in ascending order, the linked parts with the smallest result; or else the two smallest.
func (g *joinGraph) cheapestPair(parts []joinPart) (a, b int) {
	least := math.Inf(1)
	try := func(x, y int) {
		if x == y {
			return
		}
		share, linked := g.share(twoParts(x, y))
		if rows := parts[x].rows * parts[y].rows * share; linked && rows < least {
			a, b, least = x, y, rows
		}
	}
	for _, class := range g.classes {
		for i := range class[1:] {
			try(class[i].input.part, class[i+1].input.part)
		}
	}
	for _, term := range g.terms {
		for _, input := range term.inputs[1:] {
			try(term.inputs[0].part, input.part)
		}
	}
	if a == b {
		bySize := make([]int, len(parts))
		for i := range bySize {
			bySize[i] = i
		}
		slices.SortStableFunc(bySize, func(x, y int) int { return cmp.Compare(parts[x].rows, parts[y].rows) })
		a, b = bySize[0], bySize[1]
	}
	return min(a, b), max(a, b)
}

// subplan is the cheapest known way to join a set of parts: as the subset left, joined with the rest.
type subplan struct {
	isPlanned  bool
	left       int
	rows, cost float64
}

// search finds the cheapest plan without cross products for each set of parts, from the small sets up.
func (g *joinGraph) search(parts []joinPart) []subplan {
	best := make([]subplan, 1<<len(parts))
	for i, part := range parts {
		best[1<<i] = subplan{isPlanned: true, rows: part.rows}
	}
	for set := 3; set < len(best); set++ {
		for right := (set - 1) & set; right > set&^right; right = (right - 1) & set {
			left := set &^ right
			a, b := &best[left], &best[right]
			if !a.isPlanned || !b.isPlanned {
				continue
			}
			share, linked := g.share(twoSets(left, right))
			rows := max(a.rows*b.rows*share, 1)
			cost := a.cost + b.cost + buildCost*min(a.rows, b.rows) + probeCost*max(a.rows, b.rows) + outputCost*rows
			if linked && (!best[set].isPlanned || cost < best[set].cost) {
				best[set] = subplan{true, left, rows, cost}
			}
		}
	}
	return best
}

func (r rewriter) joinBest(g *joinGraph, parts []joinPart, best []subplan, set int) joinPart {
	left := best[set].left
	if left == 0 {
		return parts[bits.TrailingZeros(uint(set))]
	}
	right := set &^ left
	return r.joinParts(g, r.joinBest(g, parts, best, left), r.joinBest(g, parts, best, right), twoSets(left, right))
}

func (r rewriter) joinParts(g *joinGraph, left, right joinPart, side sides) joinPart {
	share, _ := g.share(side)
	join := &plan.Join{
		Left: left.node, Right: right.node, On: r.conditions(g, side),
		Vars: slices.Concat(left.node.Output(), right.node.Output()), Rows: max(left.rows*right.rows*share, 1),
	}
	if scan := r.joinOnOwnKey(join); scan != nil {
		return joinPart{scan, join.Rows}
	}
	r.chooseMethod(join, left.rows, right.rows)
	return joinPart{join, join.Rows}
}

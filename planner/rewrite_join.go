package planner

import (
	"math"
	"slices"

	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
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
func (b binder) orderJoins(root *plan.Join, where []*plan.Expr) plan.Node {
	inputs, on := flattenJoin(root, nil, nil)
	parts, owner := make([]*joinPart, len(inputs)), map[*plan.Var]*joinPart{}
	for i, input := range inputs {
		parts[i] = &joinPart{node: input}
		for _, v := range input.Output() {
			owner[v] = parts[i]
		}
	}
	own, terms := map[*joinPart][]*plan.Expr{}, []*joinTerm{}
	for _, e := range append(on, where...) {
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
		part.unfiltered = b.estimate(part.node)
		part.node = b.push(part.node, own[part])
		part.rows = b.estimate(part.node)
	}
	for _, term := range terms {
		term.selectivity = joinSelectivity(term)
	}
	for len(parts) > 1 {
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
		b.chooseMethod(join, x.rows, y.rows)
		merged.node = join
		parts = append(slices.DeleteFunc(parts, func(p *joinPart) bool { return p.into != nil }), merged)
	}
	return parts[0].node
}

// joinSelectivity takes an equality to follow a foreign key into the smaller of its tables.
func joinSelectivity(term *joinTerm) float64 {
	if _, _, isMembership := membership(term.expr); !term.expr.Calls("=") && !isMembership {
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
		slices.SortStableFunc(parts, func(a, b *joinPart) int { return int(types.BoolInt(a.rows > b.rows) - types.BoolInt(a.rows < b.rows)) })
		return parts[0], parts[1], parts[0].rows * parts[1].rows
	}
	return x, y, rows
}

// membership returns the set and the value of SETCONTAINS(set, value) or value = ANY (set).
func membership(e *plan.Expr) (set, value *plan.Expr, ok bool) {
	switch {
	case e.Calls("setcontains"):
		set, value = uncast(e.Args[0]), e.Args[1]
	case e.Op == plan.Any && e.Func.Name == "=":
		set, value = uncast(e.Args[1]), e.Args[0]
	default:
		return nil, nil, false
	}
	return set, value, set.Type.Shape == types.Set
}

// chooseMethod puts the smaller input on the right, where it is held in memory, and finds the keys.
func (b binder) chooseMethod(n *plan.Join, leftRows, rightRows float64) {
	if leftRows < rightRows {
		if n.Left, n.Right = n.Right, n.Left; n.Kind == ast.LeftJoin {
			n.Kind = ast.RightJoin
		}
	}
	findKeys(n)
	if len(n.LeftKeys) == 0 {
		b.joinOnMembers(n)
	}
	if len(n.LeftKeys) > 0 && (n.Kind == ast.InnerJoin || n.Kind == ast.RightJoin) {
		b.filterByFound(n)
	}
}

func findKeys(n *plan.Join) {
	left, right := n.Left.Output(), n.Right.Output()
	n.On = slices.DeleteFunc(n.On, func(e *plan.Expr) bool {
		if !e.Calls("=") || e.IsVolatile() || e.Args[0].IsFixed() || e.Args[1].IsFixed() {
			return false
		}
		l, r := e.Args[0], e.Args[1]
		if !within(l, left) {
			l, r = r, l
		}
		isKey := within(l, left) && within(r, right)
		if isKey {
			n.LeftKeys, n.RightKeys = append(n.LeftKeys, l), append(n.RightKeys, r)
		}
		return isKey
	})
}

// joinOnMembers turns a join on membership into one on equality with the set's members. A set has a
// member once, so no pair is repeated; but a row of no members is lost, so its side must not be one
// whose unmatched rows are kept.
func (b binder) joinOnMembers(n *plan.Join) {
	for i, term := range n.On {
		set, value, ok := membership(term)
		if !ok || set.IsFixed() || term.IsVolatile() {
			continue
		}
		side, other, keptBy := &n.Left, n.Right, ast.LeftJoin
		if !within(set, n.Left.Output()) {
			side, other, keptBy = &n.Right, n.Left, ast.RightJoin
		}
		if n.Kind == keptBy || n.Kind == ast.FullJoin || !within(set, (*side).Output()) || !within(value, other.Output()) {
			continue
		}
		call := b.tableCall("unnest", nil, set)
		call.Vars[0].Name = "member"
		*side = &plan.Expand{Input: *side, Keep: (*side).Output(), Calls: []plan.TableCall{call}}
		n.On[i] = b.operator("=", nil, call.Vars[0].Ref(), value)
		findKeys(n)
		return
	}
}

// filterByFound has the left input's scan skip, by bitmap, the rows whose first key the right input
// lacks. Such a row, as one whose key is NULL, pairs with nothing.
func (b binder) filterByFound(n *plan.Join) {
	key := uncast(n.LeftKeys[0])
	if key.Op != plan.Column || key.Type.IsList() {
		return
	}
	scan, expand := findScan(n.Left, key.Var)
	if scan == nil || expand == nil && (key.Var.Column == nil || !key.Var.Column.Ordered()) {
		return
	}
	n.Found = &plan.Var{Name: plan.FoundName, Type: n.RightKeys[0].Type.Kind.Array()}
	found := &plan.Expr{Op: plan.Outer, Type: n.Found.Type, Var: n.Found}
	term := b.quantify(plan.Any, "=", nil, n.LeftKeys[0], found)
	if expand != nil {
		term = hasMember(expand, term)
	}
	scan.Where = append(scan.Where, plan.Logic(plan.Or, plan.Logic(plan.IsNull, found), term))
}

// findScan returns the scan from which v comes, if dropping a row there only drops the rows made from
// it. If v is a member of one of the scan's sets, it also returns the operator that unnests it.
func findScan(node plan.Node, v *plan.Var) (*plan.Scan, *plan.Expand) {
	switch n := node.(type) {
	case *plan.Scan:
		if slices.Contains(n.Vars, v) {
			return n, nil
		}
	case *plan.Filter:
		return findScan(n.Input, v)
	case *plan.Project:
		return findScan(n.Input, v)
	case *plan.Expand:
		if set := unnestedSet(n); set != nil && n.Calls[0].Vars[0] == v && storedColumn(set) != nil {
			scan, _ := findScan(n.Input, storedColumn(set))
			return scan, n
		}
		return findScan(n.Input, v)
	case *plan.Join:
		if n.Kind == ast.InnerJoin && !slices.Contains(n.Left.Output(), v) {
			return findScan(n.Right, v)
		} else if n.Kind == ast.InnerJoin || n.Kind == ast.LeftJoin {
			return findScan(n.Left, v)
		}
	}
	return nil, nil
}

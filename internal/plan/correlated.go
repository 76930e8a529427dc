package plan

import "slices"

// Adaptive is a correlated query with two plans for the same rows. Direct runs the first Patience
// times, which is best for a few outer rows. Then Probe's input is held, once, and Indexed runs.
type Adaptive struct {
	Direct, Indexed Node
	// Probe is the operator of that kind within Indexed.
	Probe    *Probe
	Patience int64
	Vars     []*Var
}

// Probe yields the rows of Input whose Keys equal Values, which read no column; or else those of Otherwise.
type Probe struct {
	Input, Otherwise Node
	Keys, Values     []*Expr
	Vars             []*Var
}

func (n *Adaptive) Output() []*Var  { return n.Vars }
func (n *Adaptive) Inputs() []*Node { return []*Node{&n.Direct, &n.Indexed} }
func (n *Adaptive) Exprs() []**Expr { return nil }

func (n *Probe) Output() []*Var  { return n.Vars }
func (n *Probe) Inputs() []*Node { return []*Node{&n.Input, &n.Otherwise} }
func (n *Probe) Exprs() []**Expr { return places(n.Keys, n.Values) }

// Clone returns a copy of a tree that has not been optimized, with the same Vars, which can be
// rewritten on its own. It returns nil if operators in the tree refer to each other.
func Clone(node Node) Node {
	clone := cloneOperator(node)
	if clone == nil {
		return nil
	}
	for _, input := range clone.Inputs() {
		*input = Clone(*input)
		if *input == nil {
			return nil
		}
	}
	return clone
}

func cloneOperator(node Node) Node {
	switch n := node.(type) {
	case *Virtual, *Values, *Shared, *WorkTable:
		return node // No rewrite changes these.
	case *Scan:
		return &Scan{Table: n.Table, Vars: slices.Clone(n.Vars)}
	case *Filter:
		return &Filter{Input: n.Input, Where: slices.Clone(n.Where)}
	case *Project:
		return &Project{n.Input, n.Vars, n.Values}
	case *Expand:
		return new(*n)
	case *Barrier:
		return new(*n)
	case *Limit:
		return new(*n)
	case *Sort:
		return new(*n)
	case *Distinct:
		return new(*n)
	case *Window:
		return new(*n)
	case *Join:
		clone := *n
		clone.On, clone.Vars = slices.Clone(n.On), slices.Clone(n.Vars)
		return &clone
	case *SetOperation:
		clone := *n
		clone.Vars, clone.Left.Vars, clone.Right.Vars = slices.Clone(n.Vars), slices.Clone(n.Left.Vars),
			slices.Clone(n.Right.Vars)
		return &clone
	case *Aggregate:
		clone := &Aggregate{Input: n.Input, Keys: slices.Clone(n.Keys), KeyVars: n.KeyVars, Always: n.Always}
		for _, call := range n.Calls {
			own := *call
			own.Args, own.Order = slices.Clone(call.Args), slices.Clone(call.Order)
			clone.Calls = append(clone.Calls, &own)
		}
		return clone
	}
	return nil
}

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
		return &Scan{
			Table: n.Table, Vars: slices.Clone(n.Vars), Where: slices.Clone(n.Where), Written: n.Written, Top: n.Top,
		}
	case *Filter:
		return &Filter{Input: n.Input, Where: slices.Clone(n.Where)}
	case *Project:
		return &Project{n.Input, slices.Clone(n.Vars), slices.Clone(n.Values)}
	case *Expand:
		clone := *n
		clone.Calls = slices.Clone(n.Calls)
		for i, call := range n.Calls {
			clone.Calls[i].Args = slices.Clone(call.Args)
		}
		return &clone
	case *Barrier:
		return new(*n)
	case *Common:
		return new(*n)
	case *Limit:
		return &Limit{n.Input, n.Limit, n.Skip, slices.Clone(n.Ties)}
	case *Sort:
		return &Sort{n.Input, slices.Clone(n.Keys), n.Limit, n.Skip}
	case *Distinct:
		return &Distinct{n.Input, slices.Clone(n.Keys)}
	case *Window:
		clone := &Window{Input: n.Input, Partition: slices.Clone(n.Partition), Order: slices.Clone(n.Order)}
		for _, call := range n.Calls {
			own := *call
			own.Args = slices.Clone(call.Args)
			clone.Calls = append(clone.Calls, &own)
		}
		return clone
	case *Join:
		clone := *n
		clone.On, clone.Vars, clone.Args = slices.Clone(n.On), slices.Clone(n.Vars), slices.Clone(n.Args)
		return &clone
	case *SetOperation:
		clone := *n
		clone.Vars = slices.Clone(n.Vars)
		clone.Left.Vars, clone.Right.Vars = slices.Clone(n.Left.Vars), slices.Clone(n.Right.Vars)
		return &clone
	case *Aggregate:
		clone := &Aggregate{
			Input: n.Input, Keys: slices.Clone(n.Keys), KeyVars: slices.Clone(n.KeyVars), Always: n.Always,
			HasSets: n.HasSets,
		}
		for _, call := range n.Calls {
			own := *call
			own.Args, own.Order = slices.Clone(call.Args), slices.Clone(call.Order)
			clone.Calls = append(clone.Calls, &own)
		}
		return clone
	}
	return nil
}

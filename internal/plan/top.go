package plan

import "slices"

// Fetch adds stored columns to the rows of Input, whose Row is the number of a record.
type Fetch struct {
	Input Node
	Row   *Var
	Vars  []*Var
}

// TopFilter may drop the rows that Limit others of their partition come before by Key. Key is an integer,
// a float, or a numeric of one scale.
type TopFilter struct {
	Input     Node
	Partition []*Expr
	Key       SortKey
	Limit     int
}

func (n *Fetch) Output() []*Var  { return slices.Concat(n.Input.Output(), n.Vars) }
func (n *Fetch) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Fetch) Exprs() []**Expr { return places([]*Expr{n.Row.Ref()}) }

func (n *TopFilter) Output() []*Var  { return n.Input.Output() }
func (n *TopFilter) Inputs() []*Node { return []*Node{&n.Input} }
func (n *TopFilter) Exprs() []**Expr { return append(places(n.Partition), &n.Key.Value) }

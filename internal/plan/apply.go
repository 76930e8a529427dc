package plan

import "slices"

// Apply adds to each row of Input the value of a correlated EXISTS or scalar subquery, which it computes
// for many rows at once. The rows' Args are numbered, and are the Domain that Query joins.
type Apply struct {
	Input Node
	Args  []*Expr
	// MergesArgs says that rows with equal Args may share a number, as 1.0 and 1.00 may not.
	MergesArgs bool
	// Query yields a number of the domain for each row that the subquery has, and for a scalar its value.
	Query    Branch
	IsExists bool
	// Direct is the subquery of one row of Params. It answers a domain of up to MaxDirect rows, for which
	// that is faster than a join.
	Direct    *Expr
	MaxDirect int
	Params    []*Var
	Result    *Var
}

// Domain yields the numbers and Args of the rows that an Apply is working on.
type Domain struct {
	Of   *Apply
	Vars []*Var
	// Rows estimates how many there are.
	Rows float64
}

func (n *Apply) Output() []*Var  { return append(slices.Clone(n.Input.Output()), n.Result) }
func (n *Apply) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Apply) Exprs() []**Expr { return places(n.Args) }

func (n *Domain) Output() []*Var  { return n.Vars }
func (n *Domain) Inputs() []*Node { return nil }
func (n *Domain) Exprs() []**Expr { return nil }

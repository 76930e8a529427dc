package plan

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/function"
	"fbsql/internal/pgcatalog/system"
	"fbsql/internal/types"
)

// Node is an operator. Its batches have the columns of Output, in that order.
type Node interface {
	Output() []*Var
	// Inputs returns the places that hold the operators it reads.
	Inputs() []*Node
	// Exprs returns the places that hold its expressions. Some may hold nil.
	Exprs() []**Expr
}

// Scan reads the live rows of a table for which all of Where is true, in order of arrival. Where may
// read columns that are not in Vars; it runs as a Bitmap, built once its constants are known.
type Scan struct {
	Table *catalog.Relation
	Vars  []*Var
	Where []*Expr
	// Written limits it to the rows that the statement has just written, for RETURNING.
	Written bool
	// Top, if set, lets it leave out rows that cannot be among the first by this order.
	Top *Top
}

// Top asks for at least the first Limit plus Skip rows by one stored column.
type Top struct {
	// Ties asks for all that equal the last of them too, for later keys to choose from.
	Ties        bool
	Key         SortKey
	Limit, Skip *Expr
}

// Count counts a scan's rows from bitmaps alone, once for each filter; a nil filter takes all.
type Count struct {
	Scan    *Scan
	Filters []*Expr
	Vars    []*Var
}

// CountMembers yields each member that a set column has in a scan's rows, and in how many.
type CountMembers struct {
	Scan          *Scan
	Set           *Var
	Member, Count *Var
}

// Virtual reads a system table. A last Var beyond its columns is its OID.
type Virtual struct {
	Table *system.Table
	Vars  []*Var
}

// Values yields written rows.
type Values struct {
	Vars []*Var
	Rows [][]*Expr
	// Literals may have a whole column at once, for which Rows then has nil.
	Literals []*types.Vector
}

// Filter keeps the rows for which all of Where is true.
type Filter struct {
	Input Node
	Where []*Expr
}

// Barrier yields its input's rows, and keeps the conditions above it from failing on any others.
// The planner removes it once it has placed the conditions.
type Barrier struct{ Input Node }

// Project computes Vars from Values. A Var may pass through under its own address.
type Project struct {
	Input  Node
	Vars   []*Var
	Values []*Expr
}

// Expand repeats each row once for each result of set-returning functions, which run side by side.
type Expand struct {
	Input Node
	// Keep lists the input's columns that it passes on.
	Keep    []*Var
	Calls   []TableCall
	Ordinal *Var
}

// TableCall is a call of a set-returning function.
type TableCall struct {
	Func *function.Table
	Args []*Expr
	Vars []*Var
}

// FoundName is the name of a Join's Found.
const FoundName = "the joined keys"

// Join pairs rows whose keys are equal and for which all of On is true. It holds Right in memory.
type Join struct {
	Kind                ast.JoinKind
	Left, Right         Node
	LeftKeys, RightKeys []*Expr
	On                  []*Expr
	Vars                []*Var
	// ByMember says that the one left key is a set, and that a row pairs by each of its members.
	ByMember bool
	// Found, if set, has a Var or nil for each key. While Left runs, each Var is bound to the values that
	// Right has of that key, or to NULL if they are not at hand, so that Left's scans can filter by them.
	Found []*Var
	// Params, if any, make it lateral: Right runs for each left row, with these bound to Args.
	Params []*Var
	Args   []*Expr
	// Repeatable says that a lateral Right yields the same rows for the same Args.
	Repeatable bool
	// Rows estimates how many rows it yields, if that is known.
	Rows float64
}

// KeepsLeft reports whether the join yields the left rows that pair with none.
func (n *Join) KeepsLeft() bool { return n.Kind == ast.LeftJoin || n.Kind == ast.FullJoin }

// KeepsRight reports whether the join yields the right rows that pair with none.
func (n *Join) KeepsRight() bool { return n.Kind == ast.RightJoin || n.Kind == ast.FullJoin }

// Aggregate groups rows. Without keys there is one group, even of no rows.
type Aggregate struct {
	Input   Node
	Keys    []*Expr
	KeyVars []*Var
	Calls   []*AggregateCall
	// Always lists values of the first key that have a group even without rows, the other keys being
	// NULL. They stand for empty grouping sets.
	Always []int64
	// HasSets says that Input repeats each row for each grouping set, whose number is the first key.
	HasSets bool
	// Codes, if set, lists the stored columns on which alone the keys depend. Input is then a Scan,
	// and the keys are computed for only one row of each combination of the columns' codes.
	Codes []CodedColumn
}

// CodedColumn is a column of which grouping needs, in UTC, only the quotient by Granule.
type CodedColumn struct {
	Var     *Var
	Granule int64
}

// AggregateCall is one aggregate function of a group's rows.
type AggregateCall struct {
	Func     *function.Aggregate
	Args     []*Expr
	Distinct bool
	Filter   *Expr
	Order    []SortKey
	Var      *Var
	// ByBitmaps has count(DISTINCT) of a stored integer column keep a bitmap for each group.
	ByBitmaps bool
}

// SortKey is one key of an order.
type SortKey struct {
	Value            *Expr
	Desc, NullsFirst bool
}

// Window adds window functions that share a partitioning and an order.
type Window struct {
	Input     Node
	Partition []*Expr
	Order     []SortKey
	Calls     []*WindowCall
}

// WindowCall is an aggregate over a frame or, if Aggregate is nil, the window function Name.
type WindowCall struct {
	Name       string
	Aggregate  *function.Aggregate
	Args       []*Expr
	Filter     *Expr
	Unit       ast.FrameUnit
	Start, End FrameBound
	Exclude    ast.FrameExclusion
	Var        *Var
}

// FrameBound is one end of a frame. Distance counts rows or groups; for RANGE it is the comparison
// key = (key ± offset), whose right side is where the frame ends.
type FrameBound struct {
	Kind     ast.BoundKind
	Distance *Expr
}

// Sort orders rows, stably. If Limit is set it need yield only the first Limit plus Skip.
type Sort struct {
	Input       Node
	Keys        []SortKey
	Limit, Skip *Expr
}

// Distinct keeps the first row of each value of Keys.
type Distinct struct {
	Input Node
	Keys  []*Expr
}

// Unique keeps the rows that unique indexes would take, one after another: each that equals no row
// kept before it in any list of Keys. NULL equals nothing.
type Unique struct {
	Input Node
	Keys  [][]*Expr
	// Repeats, if set, is the error that any other row raises.
	Repeats error
}

// Limit leaves out Skip rows and yields Limit, and then those that equal the last in Ties. Either
// count may be nil.
type Limit struct {
	Input       Node
	Limit, Skip *Expr
	Ties        []*Expr
}

// Branch is an input whose columns correspond, by position, to those of the operator that reads it.
type Branch struct {
	Root Node
	Vars []*Var
}

// SetOperation combines two inputs.
type SetOperation struct {
	Operator    ast.SetOperator
	All         bool
	Left, Right Branch
	Vars        []*Var
}

// Recursive yields Seed, and then Step of the rows last yielded until there are none.
type Recursive struct {
	Seed, Step Branch
	All        bool
	Vars       []*Var
}

// WorkTable reads the rows that a Recursive last yielded or, if Of is nil, that a Write has carried.
type WorkTable struct {
	Of   *Recursive
	Vars []*Var
}

// Shared reads a common table that is computed only once, because it is volatile or large.
type Shared struct {
	Query *Subquery
	Vars  []*Var
}

// Common is one use of a WITH entry or view that is costly enough to compute once for all uses. The planner
// replaces it by Input, or by a Shared of these Vars.
type Common struct {
	Input Node
	Vars  []*Var
	Table *CommonTable
}

// CommonTable is what the uses of a Common share. Query is set once one of them has been replaced by a Shared.
type CommonTable struct {
	Uses  int
	Query *Subquery
}

func (n *Common) Output() []*Var  { return n.Vars }
func (n *Common) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Common) Exprs() []**Expr { return nil }

func places(lists ...[]*Expr) (all []**Expr) {
	for _, list := range lists {
		for i := range list {
			all = append(all, &list[i])
		}
	}
	return all
}

func keyPlaces(keys []SortKey) (all []**Expr) {
	for i := range keys {
		all = append(all, &keys[i].Value)
	}
	return all
}

func (n *Scan) Output() []*Var  { return n.Vars }
func (n *Scan) Inputs() []*Node { return nil }
func (n *Scan) Exprs() []**Expr { return places(n.Where) }

func (n *Count) Output() []*Var  { return n.Vars }
func (n *Count) Inputs() []*Node { return nil }
func (n *Count) Exprs() []**Expr { return places(n.Scan.Where, n.Filters) }

func (n *CountMembers) Output() []*Var  { return []*Var{n.Member, n.Count} }
func (n *CountMembers) Inputs() []*Node { return nil }
func (n *CountMembers) Exprs() []**Expr { return n.Scan.Exprs() }

func (n *Virtual) Output() []*Var  { return n.Vars }
func (n *Virtual) Inputs() []*Node { return nil }
func (n *Virtual) Exprs() []**Expr { return nil }

func (n *Values) Output() []*Var  { return n.Vars }
func (n *Values) Inputs() []*Node { return nil }
func (n *Values) Exprs() []**Expr { return places(n.Rows...) }

func (n *Filter) Output() []*Var  { return n.Input.Output() }
func (n *Filter) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Filter) Exprs() []**Expr { return places(n.Where) }

func (n *Barrier) Output() []*Var  { return n.Input.Output() }
func (n *Barrier) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Barrier) Exprs() []**Expr { return nil }

func (n *Project) Output() []*Var  { return n.Vars }
func (n *Project) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Project) Exprs() []**Expr { return places(n.Values) }

func (n *Expand) Output() []*Var {
	vars := slices.Clone(n.Keep)
	for _, call := range n.Calls {
		vars = append(vars, call.Vars...)
	}
	if n.Ordinal != nil {
		vars = append(vars, n.Ordinal)
	}
	return vars
}

func (n *Expand) Inputs() []*Node { return []*Node{&n.Input} }

func (n *Expand) Exprs() (all []**Expr) {
	for _, call := range n.Calls {
		all = append(all, places(call.Args)...)
	}
	return all
}

func (n *Join) Output() []*Var  { return n.Vars }
func (n *Join) Inputs() []*Node { return []*Node{&n.Left, &n.Right} }
func (n *Join) Exprs() []**Expr { return places(n.LeftKeys, n.RightKeys, n.On, n.Args) }

func (n *Aggregate) Output() []*Var {
	vars := slices.Clone(n.KeyVars)
	for _, call := range n.Calls {
		vars = append(vars, call.Var)
	}
	return vars
}

func (n *Aggregate) Inputs() []*Node { return []*Node{&n.Input} }

func (n *Aggregate) Exprs() []**Expr {
	all := places(n.Keys)
	for _, call := range n.Calls {
		all = append(all, call.Exprs()...)
	}
	return all
}

// Exprs returns the places that hold the call's expressions.
func (c *AggregateCall) Exprs() []**Expr {
	return append(append(places(c.Args), keyPlaces(c.Order)...), &c.Filter)
}

func (n *Window) Output() []*Var {
	vars := slices.Clone(n.Input.Output())
	for _, call := range n.Calls {
		vars = append(vars, call.Var)
	}
	return vars
}

func (n *Window) Inputs() []*Node { return []*Node{&n.Input} }

func (n *Window) Exprs() []**Expr {
	all := append(places(n.Partition), keyPlaces(n.Order)...)
	for _, call := range n.Calls {
		all = append(append(all, places(call.Args)...), &call.Filter, &call.Start.Distance, &call.End.Distance)
	}
	return all
}

func (n *Sort) Output() []*Var  { return n.Input.Output() }
func (n *Sort) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Sort) Exprs() []**Expr { return keyPlaces(n.Keys) }

func (n *Distinct) Output() []*Var  { return n.Input.Output() }
func (n *Distinct) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Distinct) Exprs() []**Expr { return places(n.Keys) }

func (n *Unique) Output() []*Var  { return n.Input.Output() }
func (n *Unique) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Unique) Exprs() []**Expr { return places(n.Keys...) }

func (n *Limit) Output() []*Var  { return n.Input.Output() }
func (n *Limit) Inputs() []*Node { return []*Node{&n.Input} }
func (n *Limit) Exprs() []**Expr { return append(places(n.Ties), &n.Limit, &n.Skip) }

func (n *SetOperation) Output() []*Var  { return n.Vars }
func (n *SetOperation) Inputs() []*Node { return []*Node{&n.Left.Root, &n.Right.Root} }
func (n *SetOperation) Exprs() []**Expr { return nil }

func (n *Recursive) Output() []*Var  { return n.Vars }
func (n *Recursive) Inputs() []*Node { return []*Node{&n.Seed.Root, &n.Step.Root} }
func (n *Recursive) Exprs() []**Expr { return nil }

func (n *WorkTable) Output() []*Var  { return n.Vars }
func (n *WorkTable) Inputs() []*Node { return nil }
func (n *WorkTable) Exprs() []**Expr { return nil }

func (n *Shared) Output() []*Var  { return n.Vars }
func (n *Shared) Inputs() []*Node { return nil }
func (n *Shared) Exprs() []**Expr { return nil }

// Contains reports whether an operator or any of its inputs passes the test.
func Contains(node Node, test func(Node) bool) bool {
	return test(node) || slices.ContainsFunc(node.Inputs(), func(input *Node) bool { return Contains(*input, test) })
}

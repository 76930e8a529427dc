package rewrite

import (
	"math"
	"slices"
	"strings"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner/internal/expr"
)

const (
	// unknownRows stands for the size of what has no statistics.
	unknownRows = 100
	// membersPerList stands for the rows that a set-returning function yields.
	membersPerList = 10
)

// Estimator returns a function that guesses how many rows an operator yields.
func Estimator(b expr.Builder) func(plan.Node) float64 { return rewriter{Builder: b}.estimate }

func (r rewriter) estimate(node plan.Node) float64 {
	switch n := node.(type) {
	case *plan.Scan:
		return r.estimateScan(n)
	case *plan.Filter:
		return narrowed(r.estimate(n.Input), n.Where)
	case *plan.Values:
		return float64(len(n.Rows))
	case *plan.Count:
		return 1
	case *plan.CountMembers:
		return r.distinctValues(n.Set.Ref())
	case *plan.Domain:
		return n.Rows
	case *plan.Shared:
		return r.estimate(n.Query.Root)
	case *plan.Expand:
		return membersPerList * r.estimate(n.Input)
	case *plan.Aggregate:
		return r.estimateGroups(n.Keys, r.estimate(n.Input))
	case *plan.Distinct:
		return r.estimateGroups(n.Keys, r.estimate(n.Input))
	case *plan.Join:
		if n.Rows > 0 {
			return n.Rows
		}
	case *plan.SetOperation:
		if n.Operator == ast.Union {
			return r.estimate(n.Left.Root) + r.estimate(n.Right.Root)
		}
		return r.estimate(n.Left.Root)
	case *plan.Limit:
		if limit, ok := constantInt(n.Limit); ok {
			return min(r.estimate(n.Input), float64(max(limit, 0)))
		}
	}
	if len(node.Inputs()) == 0 {
		return unknownRows
	}
	rows := 1.0
	for _, input := range node.Inputs() {
		rows = max(rows, r.estimate(*input))
	}
	return rows
}

// constantInt returns the value of an integer literal. e may be nil.
func constantInt(e *plan.Expr) (int64, bool) {
	if e == nil || e.Op != plan.Const || !e.Type.IsInteger() || e.Value.IsNull(0) {
		return 0, false
	}
	return e.Value.Ints[0], true
}

func (r rewriter) tableRows(table *catalog.Relation) float64 {
	if r.Statistics == nil {
		return unknownRows
	}
	return float64(r.Statistics.Table(table.ID).Rows())
}

// estimateScan tries the terms that it can on a sample, which sees how they depend on each other, and guesses
// at the rest.
func (r rewriter) estimateScan(n *plan.Scan) float64 {
	rows := r.tableRows(n.Table)
	var sampled []*plan.Expr
	for _, term := range n.Where {
		isLookup := term.Calls("=") &&
			(isUnique(term.Args[0]) && term.Args[1].IsFixed() || isUnique(term.Args[1]) && term.Args[0].IsFixed())
		switch {
		case isLookup:
			return 1
		case readsFoundKeys(term): // The join counts what those leave.
		case r.Statistics != nil && isKnownNow(term):
			sampled = append(sampled, term)
		default:
			rows *= r.guessShare(term)
		}
	}
	if len(sampled) > 0 {
		rows *= r.sample(n.Table, sampled)
	}
	return max(rows, 1)
}

func readsFoundKeys(term *plan.Expr) bool {
	return term.Op == plan.MayJoin || term.Op == plan.HasMember && term.Test.Op == plan.MayJoin
}

// isKnownNow reports whether planning may evaluate a term.
func isKnownNow(term *plan.Expr) bool {
	return !term.IsVolatile() && !term.Has(func(e *plan.Expr) bool {
		return e.Op == plan.Param || e.Op == plan.Outer || e.Query != nil || e.Test != nil && !isKnownNow(e.Test)
	})
}

func (r rewriter) sample(table *catalog.Relation, terms []*plan.Expr) float64 {
	for _, known := range r.Samples[terms[0]] {
		if slices.Equal(known.Terms, terms) {
			return known.Share
		}
	}
	share, size := r.Statistics.Selectivity(table, terms)
	if share == 0 {
		share = 1
		for _, term := range terms {
			share *= r.guessShare(term)
		}
		share = min(share, 1/float64(size+1))
	}
	if r.Samples == nil {
		r.Samples = map[*plan.Expr][]expr.Sample{}
	}
	r.Samples[terms[0]] = append(r.Samples[terms[0]], expr.Sample{Terms: terms, Share: share})
	return share
}

func isUnique(e *plan.Expr) bool {
	v := expr.StoredColumn(e)
	return v != nil && expr.IsUniqueColumn(v.Table, v.Column)
}

func narrowed(rows float64, terms []*plan.Expr) float64 {
	for _, term := range terms {
		rows *= usualShare(term)
	}
	return max(rows, 1)
}

// guessShare is usualShare for a term of one table, whose columns' distinct values are known.
func (r rewriter) guessShare(term *plan.Expr) float64 {
	if term.Calls("=") {
		if distinct := max(r.distinctValues(term.Args[0]), r.distinctValues(term.Args[1])); !math.IsInf(distinct, 1) {
			return 1 / distinct
		}
	}
	return usualShare(term)
}

// usualShare returns how many rows a term of this form tends to keep.
func usualShare(term *plan.Expr) float64 {
	_, _, isMembership := expr.Membership(term)
	switch {
	case term.Calls("=") || isMembership || term.Op == plan.Any || term.Op == plan.IsNull:
		return 0.1
	case term.Op == plan.Not || term.Calls("<>"):
		return 0.9
	}
	return 0.3
}

// distinctValues estimates how many values an expression takes over whole tables. It is infinite if unknown.
func (r rewriter) distinctValues(e *plan.Expr) float64 {
	switch {
	case e.IsFixed():
		return 1
	case e.Type.Is(types.Bool):
		return 2
	case e.Op == plan.Column && e.Var.Column != nil && r.Statistics != nil:
		if isUnique(e) {
			return max(r.tableRows(e.Var.Table), 1)
		}
		return max(r.Statistics.Table(e.Var.Table.ID).Distinct(e.Var.Column.ID), 1)
	case len(e.Args) == 0 || e.IsVolatile():
		return math.Inf(1)
	}
	distinct := 1.0
	for _, arg := range e.Args {
		own := r.distinctValues(arg)
		if least, greatest, ok := r.boundsOf(arg); ok && isTimestamp(arg.Type) {
			own = min(own, (float64(greatest)-float64(least))/float64(periodOf(e))+2)
		}
		distinct *= own
	}
	return distinct
}

func isTimestamp(t types.Type) bool { return t.Is(types.TimestampTZ) || t.Is(types.Timestamp) }

// periodOf is granuleOf for estimates, to which a week, a month and a year are longer than a day.
func periodOf(e *plan.Expr) int64 {
	if granule := granuleOf(e); granule != types.MicrosPerDay || len(e.Args) != 2 {
		return granule
	}
	days := map[string]int64{"week": 7, "month": 30, "quarter": 91,
		"year": 365}[strings.ToLower(e.Args[0].Value.Strings[0])]
	return max(days, 1) * types.MicrosPerDay
}

// boundsOf returns the range of a stored column of integers or times.
func (r rewriter) boundsOf(e *plan.Expr) (least, greatest int64, ok bool) {
	isStored := e.Op == plan.Column && (e.Var.Form == plan.Stored || expr.StoredColumn(e) != nil)
	if !isStored || e.Type.Class() != types.IntClass || r.Statistics == nil {
		return 0, 0, false
	}
	least, greatest = r.Statistics.Table(e.Var.Table.ID).Bounds(e.Var.Column.ID)
	return least, greatest, least <= greatest
}

// estimateGroups guesses how many values some keys take together in so many rows.
func (r rewriter) estimateGroups(keys []*plan.Expr, rows float64) float64 {
	groups := 1.0
	for _, key := range keys {
		groups *= r.distinctValues(key)
	}
	if math.IsInf(groups, 1) {
		groups = rows / 10
	}
	return max(min(groups, rows), 1)
}

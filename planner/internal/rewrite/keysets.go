package rewrite

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/ast"
	"fbsql/internal/plan"
	"fbsql/planner/internal/expr"
)

// A list of one table's keys is a set of its rows, and a key is never NULL. So, on that table:
//
//	_id IN (SELECT _id WHERE p)       = p IS TRUE
//	(.. WHERE p) INTERSECT (.. WHERE q) = .. WHERE p AND q
//	(.. WHERE p) UNION (.. WHERE q)     = .. WHERE p OR q
//	(.. WHERE p) EXCEPT (.. WHERE q)    = .. WHERE p AND q IS NOT TRUE
//	(.. WHERE p) JOIN (.. WHERE q) USING (_id) = .. WHERE p AND q

// keyScan returns the scan whose keys, and nothing else, a branch yields; and the key's Var.
func keyScan(rows plan.Branch) (*plan.Scan, *plan.Var) {
	if len(rows.Vars) != 1 {
		return nil, nil
	}
	switch n := rows.Root.(type) {
	case *plan.Scan:
		if isKey(rows.Vars[0].Ref()) && n.Top == nil {
			return n, rows.Vars[0]
		}
	case *plan.Project:
		if value := n.Values[slices.Index(n.Vars, rows.Vars[0])]; value.Op == plan.Column {
			return keyScan(plan.Branch{Root: n.Input, Vars: []*plan.Var{value.Var}})
		}
	case *plan.Aggregate:
		if len(n.Keys) == 1 && n.KeyVars[0] == rows.Vars[0] && n.Keys[0].Op == plan.Column {
			return keyScan(plan.Branch{Root: n.Input, Vars: []*plan.Var{n.Keys[0].Var}})
		}
	}
	return nil, nil
}

func holds(scan *plan.Scan) *plan.Expr {
	return plan.Logic(plan.IsTrue, plan.Logic(plan.And, scan.Where...))
}

// keysWhere returns the condition of the table's rows whose keys a branch yields, in any order and any
// number of times; or nil.
func keysWhere(rows plan.Branch, table *catalog.Relation) *plan.Expr {
	switch n := rows.Root.(type) {
	case *plan.Sort:
		return keysWhere(plan.Branch{Root: n.Input, Vars: rows.Vars}, table)
	case *plan.Aggregate:
		if _, isUnion := n.Input.(*plan.SetOperation); isUnion && len(n.Keys) == 1 &&
			n.Keys[0].Equal(rows.Vars[0].Ref()) {
			return keysWhere(plan.Branch{Root: n.Input, Vars: rows.Vars}, table)
		}
	case *plan.SetOperation:
		if n.Operator != ast.Union || len(n.Vars) != 1 {
			return nil
		}
		if left, right := keysWhere(n.Left, table), keysWhere(n.Right, table); left != nil && right != nil {
			return plan.Logic(plan.Or, left, right)
		}
		return nil
	}
	if scan, _ := repeatedScan(rows.Root); scan != nil {
		rows.Root = scan
	}
	if scan, _ := keyScan(rows); scan != nil && scan.Table == table {
		return holds(scan)
	}
	return nil
}

// inlineKeyQueries rewrites a condition that the scan will evaluate, and so may read any column.
func inlineKeyQueries(scan *plan.Scan, term *plan.Expr) *plan.Expr {
	return term.Replace(func(e *plan.Expr) *plan.Expr {
		isIn := e.Op == plan.Any && e.Func.Name == "="
		if !isIn && (e.Op != plan.All || e.Func.Name != "<>") || !isKey(e.Args[0]) || e.Args[1].Op != plan.Collect ||
			len(e.Args[1].Args) > 0 {
			return nil
		}
		query := e.Args[1].Query
		switch inner := keysWhere(plan.Branch{Root: query.Root, Vars: query.Vars}, scan.Table); {
		case inner == nil || scan.Written:
			return nil
		case isIn:
			return inner
		default:
			return plan.Logic(plan.Not, inner)
		}
	})
}

func combineKeyScans(n *plan.SetOperation) plan.Node {
	left, key := keyScan(n.Left)
	right, _ := keyScan(n.Right)
	if left == nil || right == nil || left.Table != right.Table || n.All && n.Operator == ast.Union {
		return n
	}
	switch n.Operator {
	case ast.Intersect:
		left.Where = append(left.Where, right.Where...)
	case ast.Union:
		left.Where = []*plan.Expr{plan.Logic(plan.Or, holds(left), holds(right))}
	case ast.Except:
		left.Where = append(left.Where, plan.Logic(plan.Not, holds(right)))
	}
	return &plan.Project{Input: left, Vars: n.Vars, Values: []*plan.Expr{key.Ref()}}
}

// joinOnOwnKey returns one scan for an inner join of a table with itself by its key, or nil.
func (r rewriter) joinOnOwnKey(n *plan.Join) plan.Node {
	left, leftOK := n.Left.(*plan.Scan)
	right, rightOK := n.Right.(*plan.Scan)
	if !leftOK || !rightOK || left.Table != right.Table {
		return nil
	}
	byKey, rest := expr.Partition(n.On, func(e *plan.Expr) bool {
		return e.Calls("=") && isKey(e.Args[0]) && isKey(e.Args[1])
	})
	if len(byKey) == 0 {
		return nil
	}
	return r.push(&plan.Scan{Table: left.Table, Vars: n.Vars, Where: slices.Concat(left.Where, right.Where)}, rest)
}

package plan

import (
	"fmt"
	"slices"
	"strings"

	"fbsql/internal/ast"
)

var (
	joinNames = map[ast.JoinKind]string{
		ast.InnerJoin: "Join", ast.LeftJoin: "Left Join", ast.RightJoin: "Right Join", ast.FullJoin: "Full Join",
	}
	setNames = map[ast.SetOperator]string{ast.Union: "Union", ast.Intersect: "Intersect", ast.Except: "Except"}
)

// Label returns an operator's own line of EXPLAIN.
func Label(node Node) string {
	switch n := node.(type) {
	case *Scan:
		return n.label()
	case *Count:
		return "Bitmap Count on " + n.Scan.Table.Name
	case *CountMembers:
		return fmt.Sprintf("Count Members of %s on %s", n.Set, n.Scan.Table.Name)
	case *Virtual:
		return "System Table " + n.Table.Name
	case *Values:
		return fmt.Sprintf("Values: %d", len(n.Rows))
	case *Load:
		return "Load"
	case *Filter:
		return "Filter: " + joinExprs(n.Where, " AND ")
	case *Project:
		return "Project: " + joinExprs(n.Values, ", ")
	case *Expand:
		return "Expand: " + joinEach(n.Calls, func(c TableCall) string {
			return c.Func.Name + "(" + joinExprs(c.Args, ", ") + ")"
		})
	case *Join:
		return n.label()
	case *Aggregate:
		return n.label()
	case *Window:
		return "Window: " + joinEach(n.Calls, func(c *WindowCall) string {
			return c.Name + "(" + joinExprs(c.Args, ", ") + ")"
		})
	case *Sort:
		if n.Limit != nil {
			return "Top Sort: " + joinEach(n.Keys, SortKey.String)
		}
		return "Sort: " + joinEach(n.Keys, SortKey.String)
	case *Distinct:
		return "Distinct: " + joinExprs(n.Keys, ", ")
	case *Unique:
		return "Unique: " + joinExprs(slices.Concat(n.Keys...), ", ")
	case *Limit:
		return n.label()
	case *SetOperation:
		if n.All {
			return setNames[n.Operator] + " All"
		}
		return setNames[n.Operator]
	case *Recursive:
		return "Recursive Union"
	case *Adaptive:
		return fmt.Sprintf("First plan for %d runs, then second", n.Patience)
	case *Probe:
		return "Hash Probe: " + joinExprs(n.Keys, ", ") + " = " + joinExprs(n.Values, ", ")
	case *Apply:
		return "Subquery for all rows at once: " + joinExprs(n.Args, ", ")
	case *Domain:
		return "Distinct arguments"
	case *Fetch:
		return "Fetch from " + n.Row.Table.Name + ": " + joinEach(n.Vars, (*Var).String)
	case *TopFilter:
		return fmt.Sprintf("Top %d by %s of each %s", n.Limit, n.Key, joinExprs(n.Partition, ", "))
	case *WorkTable:
		return "Work Table"
	}
	return "Common Table"
}

func joinEach[T any](items []T, text func(T) string) string {
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = text(item)
	}
	return strings.Join(texts, ", ")
}

func (k SortKey) String() string {
	if k.Desc {
		return k.Value.String() + " DESC"
	}
	return k.Value.String()
}

func (n *Scan) label() string {
	label := "Bitmap Scan on " + n.Table.Name
	if len(n.Vars) > 0 {
		label += ": " + joinEach(n.Vars, (*Var).String)
	}
	if n.Top != nil {
		label += "; top by " + n.Top.Key.String()
	}
	return label
}

func (n *Join) label() string {
	label := "Nested " + joinNames[n.Kind]
	if len(n.Params) > 0 {
		label = "Lateral " + joinNames[n.Kind]
	} else if len(n.LeftKeys) > 0 {
		label = "Hash " + joinNames[n.Kind]
	}
	var terms []string
	for i, key := range n.LeftKeys {
		relation := "="
		if n.ByMember {
			relation = "has"
		}
		terms = append(terms, fmt.Sprintf("%s %s %s", key, relation, n.RightKeys[i]))
	}
	for _, on := range n.On {
		terms = append(terms, on.String())
	}
	if len(terms) == 0 {
		return label
	}
	return label + ": " + strings.Join(terms, " AND ")
}

func (n *Aggregate) label() string {
	label := "Aggregate"
	if len(n.Keys) > 0 {
		label = "Group by " + joinExprs(n.Keys, ", ")
	}
	if len(n.Calls) == 0 {
		return label
	}
	return label + ": " + joinEach(n.Calls, func(c *AggregateCall) string {
		args := joinExprs(c.Args, ", ")
		if c.Distinct {
			args = "DISTINCT " + args
		} else if args == "" {
			args = "*"
		}
		if c.Filter != nil {
			return fmt.Sprintf("%s(%s) FILTER %s", c.Func.Name, args, c.Filter)
		}
		return c.Func.Name + "(" + args + ")"
	})
}

func (n *Limit) label() string {
	label := "Limit"
	if n.Limit != nil {
		label += " " + n.Limit.String()
	}
	if n.Skip != nil {
		label += " Offset " + n.Skip.String()
	}
	return label
}

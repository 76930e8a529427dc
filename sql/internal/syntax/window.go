package syntax

import (
	"fbsql/internal/ast"
	"fbsql/internal/sqlerr"
)

var frameUnits = map[string]ast.FrameUnit{"range": ast.FrameRange, "rows": ast.FrameRows, "groups": ast.FrameGroups}

// window reads a window's parenthesised definition.
func (p *parser) window() *ast.Window {
	window := &ast.Window{Pos: p.pos()}
	p.expect("(")
	if isName(p.peek()) && !p.isAny("partition", "range", "rows", "groups") {
		window.Base = p.name()
	}
	if p.accept("partition") {
		p.expect("by")
		p.openList(&window.PartitionBy, p.expr)
	}
	if p.is("order") {
		window.OrderBy = p.orderBy()
	}
	if unit, ok := frameUnits[p.symbol()]; ok {
		p.next()
		window.Frame = p.frame(unit)
	}
	p.expect(")")
	return window
}

func (p *parser) frame(unit ast.FrameUnit) *ast.Frame {
	frame := &ast.Frame{Unit: unit, End: ast.FrameBound{Kind: ast.CurrentRow}}
	between := p.accept("between")
	pos := p.pos()
	p.frameBound(&frame.Start)
	if frame.Start.Kind == ast.UnboundedFollowing {
		failAt(pos, sqlerr.WindowingError, "frame start cannot be UNBOUNDED FOLLOWING")
	}
	if between {
		p.expect("and")
		pos = p.pos()
		p.frameBound(&frame.End)
	}
	if problem := frameEndProblem(frame.Start.Kind, frame.End.Kind); problem != "" {
		failAt(pos, sqlerr.WindowingError, "%s", problem)
	}
	if p.accept("exclude") {
		frame.Exclude = p.frameExclusion()
	}
	return frame
}

func frameEndProblem(start, end ast.BoundKind) string {
	switch {
	case end == ast.UnboundedPreceding:
		return "frame end cannot be UNBOUNDED PRECEDING"
	case end >= start:
		return ""
	case start == ast.CurrentRow:
		return "frame starting from current row cannot have preceding rows"
	case end == ast.CurrentRow:
		return "frame starting from following row cannot end with current row"
	}
	return "frame starting from following row cannot have preceding rows"
}

func (p *parser) frameBound(bound *ast.FrameBound) {
	switch {
	case p.accept("unbounded", "preceding"):
		bound.Kind = ast.UnboundedPreceding
	case p.accept("unbounded", "following"):
		bound.Kind = ast.UnboundedFollowing
	case p.accept("current", "row"):
		bound.Kind = ast.CurrentRow
	default:
		p.exprTo(&bound.Distance)
		bound.Kind = ast.Preceding
		if p.expectAny("preceding", "following") == "following" {
			bound.Kind = ast.Following
		}
	}
}

func (p *parser) frameExclusion() ast.FrameExclusion {
	switch p.expectAny("current", "group", "ties", "no") {
	case "current":
		p.expect("row")
		return ast.ExcludeCurrentRow
	case "group":
		return ast.ExcludeGroup
	case "ties":
		return ast.ExcludeTies
	}
	p.expect("others")
	return ast.ExcludeNothing
}

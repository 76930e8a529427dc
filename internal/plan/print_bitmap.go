package plan

import (
	"fmt"
	"math"
	"strings"
	"time"

	"fbsql/internal/period"
	"fbsql/internal/types"
	"fbsql/storage"
)

// maxPrinted is how many values of a long list EXPLAIN shows.
const maxPrinted = 8

var bitmapNames = map[BitmapOp]string{
	Everything: "all rows", Nothing: "no rows", Intersection: "AND", Union: "OR", Difference: "ANDNOT",
	Exclusive: "XOR",
}

// Label returns b's own line of EXPLAIN.
func (b *Bitmap) Label() string {
	switch b.Op {
	case Present:
		return b.Column.Name + " exists"
	case Match:
		return b.matchLabel() + b.windowLabel()
	case Dictionary:
		return fmt.Sprintf("%s dictionary where %s", b.Column.Name, b.Test)
	case Residual:
		return "residual " + b.Check.String()
	case Deferred:
		return "bitmap of " + b.Check.String()
	}
	return bitmapNames[b.Op]
}

func (b *Bitmap) matchLabel() string {
	if b.Condition.Any {
		return b.Column.Name + " has a member"
	}
	if b.Condition.NullElement {
		return b.Column.Name + " has NULL"
	}
	if b.Condition.Among != nil {
		return b.Column.Name + " among a set of numbers"
	}
	var parts []string
	count := len(b.Condition.Ints) + len(b.Condition.Texts)
	for i := range min(count, maxPrinted) {
		if len(b.Condition.Texts) > 0 {
			parts = append(parts, textRangeLabel(b.Condition.Texts[i]))
		} else {
			parts = append(parts, b.intRangeLabel(b.Condition.Ints[i]))
		}
	}
	if count > maxPrinted {
		parts = append(parts, fmt.Sprintf("%d more", count-maxPrinted))
	}
	if !b.Column.Type.IsList() {
		return b.Column.Name + " " + strings.Join(parts, " OR ")
	}
	for i := range parts {
		parts[i] = strings.TrimPrefix(parts[i], "= ")
	}
	return b.Column.Name + " has " + strings.Join(parts, " OR ")
}

func textRangeLabel(r storage.TextRange) string {
	// A NUL marks the string just above another, and no text has one of its own.
	bound := func(plain, justAbove, s string) string {
		if cut, ok := strings.CutSuffix(s, "\x00"); ok {
			plain, s = justAbove, cut
		}
		return plain + " " + literal(types.StringValue(types.Text, strings.ToValidUTF8(s, "?")), 0)
	}
	switch {
	case r.Endless:
		return bound(">=", ">", r.Lo)
	case r.End == r.Lo+"\x00":
		return bound("=", "=", r.End)
	case r.Lo == "":
		return bound("<", "<=", r.End)
	}
	return bound(">=", ">", r.Lo) + " and " + bound("<", "<=", r.End)
}

func (b *Bitmap) intRangeLabel(r storage.IntRange) string {
	value := func(stored int64) string {
		v := types.IntValue(types.Int8, stored)
		if !b.Column.Type.IsList() {
			if decoded, err := b.Column.Decode(v, &types.Vector{}); err == nil {
				v = decoded
			}
		}
		return literal(v, 0)
	}
	switch {
	case r.Lo == r.Hi:
		return "= " + value(r.Lo)
	case r.Lo == math.MinInt64 && r.Hi == math.MaxInt64:
		return "exists"
	case r.Lo == math.MinInt64:
		return "<= " + value(r.Hi)
	case r.Hi == math.MaxInt64:
		return ">= " + value(r.Lo)
	}
	return "between " + value(r.Lo) + " and " + value(r.Hi)
}

// windowLabel names a window and the time views that cover it. Ragged ones are checked against stamps.
func (b *Bitmap) windowLabel() string {
	window := b.Condition.Window
	if window == nil {
		return ""
	}
	end := func(stamp int64) string {
		if stamp <= period.FirstStamp || stamp >= period.LastStamp {
			return ""
		}
		return time.Unix(stamp, 0).UTC().Format("2006-01-02T15:04:05Z")
	}
	var views []string
	for _, run := range period.Cover(*window, b.Column.Periods()) {
		if run.Ragged {
			views = append(views, "part of "+run.String())
		} else {
			views = append(views, run.String())
		}
	}
	return fmt.Sprintf(" in [%s, %s] views: %s", end(window.From), end(window.To), strings.Join(views, ", "))
}

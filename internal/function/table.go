package function

import (
	"slices"
	"sync"

	"fbsql/internal/quote"
	"fbsql/internal/types"
)

var tableFunctions = &registry[Table]{kind: TableKind}

// IsTable reports whether name is a set-returning function.
func IsTable(name string) bool { return tableFunctions.has(name) }

// ResolveTable chooses the set-returning function that a call means. The result is shared, and must
// not be changed. A column without a name of its own is named after the function.
func ResolveTable(name string, args []types.Type) (*Table, error) {
	return tableFunctions.resolve(name, args)
}

// rowWriter gathers a function's rows into batches. Writers are pooled, since a lateral call makes
// a few rows for each of millions.
type rowWriter struct {
	types.Batch
	env  *Env
	emit func(*types.Batch) error
	// produce is kept with the writer so that it may cache, as a kernel does.
	produce producer
}

// producer writes the rows for one row of args: it appends to the columns and then calls wrote.
type producer func(w *rowWriter, args []*types.Vector, row int) error

// room returns how many more rows the batch takes.
func (w *rowWriter) room() int { return types.BatchRows - w.Len }

func (w *rowWriter) wrote(rows int) error {
	w.Len += rows
	if w.room() > 0 {
		return nil
	}
	if err := w.env.Context.Err(); err != nil {
		return err
	}
	defer w.clear()
	return w.emit(&w.Batch)
}

func (w *rowWriter) clear() {
	w.Len = 0
	for _, column := range w.Columns {
		column.Reset(column.Type, 0)
	}
}

// tableDefinition is a declared set-returning function. By default it has one column, and returns no rows if
// an argument is NULL.
type tableDefinition struct {
	newProducer func(call) producer
	columns     func(call) []types.Column
	acceptsNull bool
}

// defineTable declares a set-returning function whose producer keeps nothing between calls.
func defineTable(name string, s signature, p producer) *tableDefinition {
	return defineCachingTable(name, s, func(call) producer { return p })
}

func defineCachingTable(name string, s signature, newProducer func(call) producer) *tableDefinition {
	d := &tableDefinition{newProducer: newProducer, columns: func(c call) []types.Column {
		return []types.Column{{Name: name, Type: c.result}}
	}}
	tableFunctions.add(name, s, d.build)
	return d
}

func (d *tableDefinition) onNull() *tableDefinition {
	d.acceptsNull = true
	return d
}

func (d *tableDefinition) withColumns(columns func(call) []types.Column) { d.columns = columns }

func (d *tableDefinition) build(c call) *Table {
	t := &Table{Name: c.name, Args: c.args, Columns: d.columns(c)}
	writers := &sync.Pool{New: func() any {
		w := &rowWriter{produce: d.newProducer(c)}
		for _, column := range t.Columns {
			w.Columns = append(w.Columns, types.NewVector(column.Type, 0))
		}
		return w
	}}
	t.Rows = func(env *Env, args []*types.Vector, row int, emit func(*types.Batch) error) error {
		if !d.acceptsNull && slices.ContainsFunc(args, func(arg *types.Vector) bool { return arg.IsNull(row) }) {
			return nil
		}
		w := writers.Get().(*rowWriter)
		w.env, w.emit = env, emit
		err := w.produce(w, args, row)
		if err == nil && w.Len > 0 {
			err = emit(&w.Batch)
		}
		w.env, w.emit = nil, nil
		w.clear()
		writers.Put(w)
		return err
	}
	return t
}

func init() {
	defineTable("unnest", takes(anyArray).repeated().gives(anyElement).typedBy(listArguments), unnestLists).onNull().
		withColumns(func(c call) (columns []types.Column) {
			for _, list := range c.args {
				columns = append(columns, types.Column{Name: c.name, Type: list.Elem()})
			}
			return columns
		})
	defineTable("_pg_expandarray", takes(anyArray).typedBy(listArguments), numberedMembers).
		withColumns(func(c call) []types.Column {
			return []types.Column{{Name: "x", Type: c.args[0].Elem()}, {Name: "n", Type: int4}}
		})
	defineCachingTable("string_to_table", takes(text, text).maybe(text).gives(text), membersOf("string_to_array")).
		onNull()
	defineCachingTable("regexp_split_to_table", takes(text, text).maybe(text).gives(text),
		membersOf("regexp_split_to_array"))
	defineCachingTable("regexp_matches", takes(text, text).maybe(text).gives(textArray), newMatchLister)
	defineTable("pg_get_keywords", takes(), listKeywords).withColumns(func(call) []types.Column {
		return []types.Column{
			{Name: "word", Type: text}, {Name: "catcode", Type: types.Char.Type()}, {Name: "barelabel", Type: boolean},
			{Name: "catdesc", Type: text}, {Name: "baredesc", Type: text},
		}
	})
}

// listArguments takes lists of unrelated types. A stamped one becomes a set, so that no member repeats.
func listArguments(args []types.Type) (params []types.Type, result types.Type, ok bool) {
	for _, arg := range args {
		if !arg.IsList() {
			return nil, result, false
		}
		if arg.Shape == types.Stamped {
			arg.Shape = types.Set
		}
		params = append(params, known(arg))
	}
	return params, params[0].Elem(), true
}

func memberSpan(list *types.Vector, row int) types.Span {
	if list.IsNull(row) {
		return types.Span{}
	}
	return list.Spans[row]
}

// unnestLists puts lists side by side, and pads the shorter with NULLs.
func unnestLists(w *rowWriter, lists []*types.Vector, row int) error {
	maxLength := 0
	for _, list := range lists {
		maxLength = max(maxLength, memberSpan(list, row).Len())
	}
	for done := 0; done < maxLength; {
		count := min(maxLength-done, w.room())
		for c, list := range lists {
			span, column := memberSpan(list, row), w.Columns[c]
			start := int(span.Start) + done
			if done < span.Len() {
				column.Append(list.Elem, start, min(start+count, int(span.End)))
			}
			for column.Len < w.Len+count {
				column.AppendNull()
			}
		}
		done += count
		if err := w.wrote(count); err != nil {
			return err
		}
	}
	return nil
}

func numberedMembers(w *rowWriter, args []*types.Vector, row int) (err error) {
	span := args[0].Spans[row]
	for m := 0; m < span.Len() && err == nil; m++ {
		w.Columns[0].AppendRow(args[0].Elem, int(span.Start)+m)
		w.Columns[1].AppendInt(int64(m + 1))
		err = w.wrote(1)
	}
	return err
}

// membersOf unnests the result of the scalar function with this name and the same arguments.
func membersOf(name string) func(call) producer {
	return func(c call) producer {
		scalar, err := Resolve(name, c.args)
		if err != nil {
			return func(*rowWriter, []*types.Vector, int) error { return err }
		}
		kernel, list := scalar.New(), []*types.Vector{{}}
		var oneRow []*types.Vector
		for range c.args {
			oneRow = append(oneRow, &types.Vector{})
		}
		return func(w *rowWriter, args []*types.Vector, row int) error {
			for a, arg := range args {
				*oneRow[a] = arg.Slice(row, row+1)
			}
			if err := kernel(w.env, oneRow, 1, list[0]); err != nil {
				return err
			}
			return unnestLists(w, list, 0)
		}
	}
}

func newMatchLister(call) producer {
	var cache regexCache
	return func(w *rowWriter, args []*types.Vector, row int) error {
		subject, out := args[0].Strings[row], w.Columns[0]
		r, err := cache.compile(subject, args[1].Strings[row], optional(args, 2, row, ""))
		if err != nil {
			return err
		}
		var matches [][]int
		if r.global {
			matches, err = r.all(subject, 0)
		} else if first := r.find(subject, 0); first != nil {
			matches = append(matches, first)
		}
		for m := 0; m < len(matches) && err == nil; m++ {
			start := out.Elem.Len
			for group := min(r.groups, 1); group <= r.groups; group++ {
				setCaptured(out.Elem, out.Elem.Grow(1), subject, matches[m], int64(group))
			}
			at := out.Grow(1)
			out.Spans[at] = types.Span{Start: int32(start), End: int32(out.Elem.Len)}
			err = w.wrote(1)
		}
		return err
	}
}

var keywordCategories = map[quote.Category]string{
	quote.Unreserved:     "unreserved",
	quote.ColumnName:     "unreserved (cannot be function or type name)",
	quote.TypeOrFunction: "reserved (can be function or type name)",
	quote.Reserved:       "reserved",
}

func listKeywords(w *rowWriter, _ []*types.Vector, _ int) error {
	for _, keyword := range quote.Keywords() {
		label := "requires AS"
		if keyword.BareLabel {
			label = "can be bare label"
		}
		w.Columns[0].AppendString(keyword.Word)
		w.Columns[1].AppendString(string(rune(keyword.Category)))
		w.Columns[2].AppendInt(types.BoolInt(keyword.BareLabel))
		w.Columns[3].AppendString(keywordCategories[keyword.Category])
		w.Columns[4].AppendString(label)
		if err := w.wrote(1); err != nil {
			return err
		}
	}
	return nil
}

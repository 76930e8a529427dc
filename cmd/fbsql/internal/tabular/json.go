package tabular

import (
	"bytes"
	"cmp"
	"regexp"
	"slices"
	"strings"
	"sync"

	"fbsql/internal/format/jsonscan"
	"fbsql/internal/format/records"
	"fbsql/internal/types"
	"fbsql/internal/zerocopy"
)

// A jsonReader gives each path an index when a block first meets it.
type jsonReader struct {
	file   *File
	syntax records.Syntax
	array  bool

	mu    sync.Mutex
	paths map[string]*jsonPath
}

type jsonPath struct {
	Column
	// first is where the path is first met: the block's number, then the count of paths in the block.
	first [2]int
}

var multilineStart = regexp.MustCompile(`^\s*(\[|\{\s*[\r\n])`)

func newJSONReader(f *File, head []byte) *jsonReader {
	r := &jsonReader{file: f, syntax: records.Lines{}, paths: map[string]*jsonPath{}}
	if start := multilineStart.FindSubmatch(head); start != nil {
		r.syntax, r.array = objects{}, start[1][0] == '['
	}
	return r
}

func (r *jsonReader) columns() []Column {
	var columns []Column
	for _, path := range r.paths {
		columns = append(columns, path.Column)
	}
	slices.SortFunc(columns, func(a, b Column) int {
		return slices.Compare(r.paths[a.Name].first[:], r.paths[b.Name].first[:])
	})
	return columns
}

func (r *jsonReader) indexOf(name, within string, at [2]int) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	path := r.paths[name]
	if path == nil {
		if len(r.paths) == MaxColumns {
			return 0, tooWide()
		}
		path = &jsonPath{Column{Name: name, Index: len(r.paths)}, at}
		r.paths[name] = path
	}
	path.Within = cmp.Or(path.Within, within)
	if at[0] < path.first[0] {
		path.first = at
	}
	return path.Index, nil
}

func (r *jsonReader) blocks(add addBlock) error {
	number, closed := 0, false
	err := r.file.textBlocks(r.syntax, 0, 1, add, func(data []byte, line int64) readBlock {
		if rest := bytes.TrimSpace(data); len(rest) > 0 {
			closed = rest[len(rest)-1] == ']'
		}
		number++
		f := &flattener{reader: r, position: [2]int{number}}
		return func(take func(*Row), skipped *records.Skipped) error { return f.read(data, line, take, skipped) }
	})
	if err == nil && r.array && !closed {
		return r.file.Place(0, malformed("the JSON array is never closed"))
	}
	return err
}

// A flattener makes rows of one block's objects.
type flattener struct {
	reader   *jsonReader
	position [2]int
	root     pathNode
	doc      jsonscan.Document
	row      Row
	stack    []jsonscan.Value
	lists    map[int][]byte // members gathered from inside arrays, by column
	within   string         // the path of the outermost array that is being walked
	raw      string
	// pathBytes is about the memory of the nodes below root.
	pathBytes int
}

// maxPathBytes bounds the paths of a block. Those of empty objects make no column, so MaxColumns does not.
const maxPathBytes, pathNodeBytes = 64 << 20, 128

type pathNode struct {
	name     string
	children map[string]*pathNode
	index    int
	indexed  bool
	gathered bool // it has been met inside an array
	whole    bool // it goes to a column of JSON
}

func (f *flattener) read(data []byte, line int64, take func(*Row), skipped *records.Skipped) error {
	record := records.Record{Keep: 1}
	f.row.raw = func() string { return f.raw }
	f.lists = map[int][]byte{}
	for len(data) > 0 {
		size, _ := f.reader.syntax.Split(data, &record) // neither syntax fails
		f.row.Line = line
		if record.Blank || f.readRecord(record.Fields[0].Text, take) == 0 {
			skipped.Skip(size)
		}
		if f.pathBytes > maxPathBytes {
			return tooWide()
		}
		line += int64(records.CountLines(data[:size]))
		data = data[size:]
	}
	return nil
}

// readRecord returns how many rows it found.
func (f *flattener) readRecord(text string, take func(*Row)) int {
	path := f.reader.file.options.Rows
	if path == "" || path == WholeObjects {
		f.raw, f.row.Err = text, f.flatten(text)
		take(&f.row)
		return 1
	}
	rows, err := f.unwrap(text, path)
	if err != nil {
		f.raw, f.row.Err = text, err
		take(&f.row)
		return 1
	}
	first, rest := f.row.Line, text
	for _, row := range rows {
		before, _, _ := strings.Cut(rest, row)
		first += int64(strings.Count(before, "\n"))
		f.raw, f.row.Line, f.row.Err = row, first, f.flatten(row)
		take(&f.row)
		first, rest = first+int64(strings.Count(row, "\n")), rest[len(before)+len(row):]
	}
	return len(rows)
}

// unwrap returns the members of the array at a path, as they are written.
func (f *flattener) unwrap(text, path string) (rows []string, err error) {
	steps, err := jsonscan.ParsePath(path)
	if err == nil {
		err = f.doc.ParseRecord(text)
	}
	if err != nil {
		return nil, err
	}
	found, _ := f.doc.Find(nil, steps)
	if len(found) != 1 || f.doc.Kind(found[0]) != jsonscan.Array {
		return nil, malformed("there is no array at %q", path).WithHint("Name the array of rows with --rows.")
	}
	for _, member := range f.doc.AppendMembers(nil, found[0]) {
		rows = append(rows, f.doc.Raw(member))
	}
	return rows, nil
}

func (f *flattener) flatten(text string) error {
	clear(f.row.Cells)
	clear(f.lists)
	f.doc.Release()
	f.stack = f.stack[:0]
	if err := f.doc.ParseRecord(text); err != nil {
		return err
	}
	if kind := f.doc.Kind(0); kind != jsonscan.Object {
		return malformed("expected a JSON object but found a %s: %.80s", kind, text)
	}
	if err := f.walk(&f.root, 0, false); err != nil {
		return err
	}
	for index, list := range f.lists {
		list[0] = '['
		f.row.Cells[index] = Cell{zerocopy.String(append(list, ']')), List}
	}
	return nil
}

func (f *flattener) walk(node *pathNode, v jsonscan.Value, inArray bool) (err error) {
	kind := f.doc.Kind(v)
	if kind < jsonscan.Array || node.whole {
		return f.store(node, v, inArray)
	}
	start := len(f.stack)
	f.stack = f.doc.AppendMembers(f.stack, v)
	members := f.stack[start:]
	if kind == jsonscan.Array && !inArray {
		isNested := func(m jsonscan.Value) bool { return f.doc.Kind(m) >= jsonscan.Array }
		if !slices.ContainsFunc(members, isNested) {
			return f.store(node, v, false)
		}
		f.within = node.name
	}
	for i := 0; i < len(members) && err == nil; i++ {
		if kind == jsonscan.Array {
			err = f.walk(node, members[i], true)
			continue
		}
		var child *pathNode
		if child, err = f.child(node, members[i]); err == nil {
			i++
			err = f.walk(child, members[i], inArray)
		}
	}
	return err
}

func (f *flattener) child(parent *pathNode, name jsonscan.Value) (*pathNode, error) {
	key, err := f.doc.Text(name)
	if err != nil {
		return nil, err
	}
	if node := parent.children[key]; node != nil {
		return node, nil
	}
	size := len(parent.name) + len(key)
	if size > maxNameBytes {
		return nil, nameTooLong(cmp.Or(parent.name, key))
	}
	f.pathBytes += size + pathNodeBytes
	if f.pathBytes > maxPathBytes {
		return nil, tooWide()
	}
	key = strings.Clone(key)
	node := &pathNode{name: key}
	if parent != &f.root {
		node.name = parent.name + "." + key
	}
	wanted, _ := f.reader.file.options.Wanted(node.name)
	node.whole = wanted.Is(types.JSON)
	if parent.children == nil {
		parent.children = map[string]*pathNode{}
	}
	parent.children[key] = node
	return node, nil
}

var cellKinds = [...]Kind{
	jsonscan.Bool: Bare, jsonscan.Number: Number, jsonscan.String: String, jsonscan.Array: List,
	jsonscan.Object: String,
}

func (f *flattener) store(node *pathNode, v jsonscan.Value, inArray bool) (err error) {
	if !node.indexed || inArray && !node.gathered {
		within := ""
		node.gathered = inArray
		if inArray {
			within = f.within
		}
		f.position[1]++
		if node.index, err = f.reader.indexOf(node.name, within, f.position); err != nil {
			return err
		}
		node.indexed = true
		f.row.Cells = append(f.row.Cells, make([]Cell, max(0, node.index+1-len(f.row.Cells)))...)
	}
	cell := Cell{f.doc.Raw(v), cellKinds[f.doc.Kind(v)]}
	switch {
	case cell.Kind == Null:
		return nil
	case f.row.Cells[node.index].Kind != Null:
		return malformed("key %q is given twice", node.name)
	case inArray:
		f.lists[node.index] = append(append(f.lists[node.index], ','), cell.Text...)
		return nil
	case f.doc.Kind(v) == jsonscan.String && !node.whole:
		cell.Text, err = f.doc.Text(v)
	}
	f.row.Cells[node.index] = cell
	return err
}

// objects is the syntax of JSON objects that may span lines, one after another or in one array.
type objects struct{}

const betweenObjects = "[], \t\r\n"

// objectEnd returns where the first object in data closes, or 0.
func objectEnd(data []byte) int {
	depth, quoted := 0, false
	for i := 0; i < len(data); i++ {
		switch c := data[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case !quoted && c == '{':
			depth++
		case !quoted && c == '}':
			depth--
			if depth <= 0 {
				return i + 1
			}
		}
	}
	return 0
}

func (objects) Cut(data []byte) (end int) {
	for size := objectEnd(data); size > 0; size = objectEnd(data[end:]) {
		end += size
	}
	return end
}

func (objects) Split(data []byte, r *records.Record) (int, error) {
	size := len(data) - len(bytes.TrimLeft(data, betweenObjects))
	r.Blank = size > 0
	if !r.Blank {
		size = cmp.Or(objectEnd(data), len(data))
		r.Fields = append(r.Fields[:0], records.Field{Text: zerocopy.String(data[:size])})
	}
	return size, nil
}

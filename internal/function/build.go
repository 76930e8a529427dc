package function

import (
	"math"
	"strings"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

const (
	// maxValueBytes is the size of the largest string or list that a function returns.
	maxValueBytes = 256 << 20
	// budgetStep is how much a batch of results may grow between checks of the statement's memory.
	budgetStep = 1 << 20
	// memberBytes is what a list's member is taken to occupy.
	memberBytes = 16
	// Short results share chunks of chunkBytes: large enough that rows do not allocate, small enough
	// that one row kept does not keep a batch alive.
	chunkBytes = 4096
)

// budget bounds the results of one batch. They are checked against the statement's memory but not
// charged to it, since the next batch replaces them.
type budget struct {
	env            *Env
	spent, checked int64
}

// allow fails unless one more value may have this size.
func (b *budget) allow(size int64) error {
	if size <= maxValueBytes && b.spent+size < b.checked+budgetStep {
		return nil
	}
	return b.check(size)
}

func (b *budget) check(size int64) error {
	if size > maxValueBytes {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "result is larger than the limit of %d MB for one value",
			maxValueBytes>>20)
	}
	total := b.spent + size
	b.checked = total
	if err := b.env.Memory.Grow(total); err != nil {
		return err
	}
	b.env.Memory.Shrink(total)
	return b.env.Context.Err()
}

// textBuilder assembles one string result. After the first error its writes do nothing.
type textBuilder struct {
	budget
	buf     []byte
	err     error
	scratch []byte
	chunk   strings.Builder
}

// textFunc writes the result for row i to b, or makes it NULL in out.
type textFunc func(b *textBuilder, args []*types.Vector, i int, out *types.Vector) error

// buildText lifts a function whose result is a new string.
func buildText(f textFunc) body {
	return func() Kernel {
		b := &textBuilder{}
		return func(env *Env, args []*types.Vector, n int, out *types.Vector) error {
			b.budget, b.err = budget{env: env}, nil
			for i := range n {
				if out.IsNull(i) {
					continue
				}
				b.buf = b.buf[:0]
				if err := f(b, args, i, out); err != nil {
					return err
				}
				if !b.withinLimits() {
					return b.err
				}
				out.Strings[i] = b.finish()
			}
			if cap(b.buf)+cap(b.scratch) > budgetStep {
				b.buf, b.scratch = nil, nil
			}
			return nil
		}
	}
}

// rewriteText is buildText for a function of one string that cannot fail.
func rewriteText(f func(b *textBuilder, s string)) body {
	return buildText(func(b *textBuilder, args []*types.Vector, i int, _ *types.Vector) error {
		f(b, args[0].Strings[i])
		return nil
	})
}

// room reports whether size more bytes may be appended to buf.
func (b *textBuilder) room(size int64) bool {
	if b.err == nil {
		b.err = b.allow(int64(len(b.buf)) + size)
	}
	return b.err == nil
}

// withinLimits checks what has been appended to buf directly, and reports whether writing may go on.
func (b *textBuilder) withinLimits() bool { return b.room(0) }

func (b *textBuilder) write(s string) {
	if b.room(int64(len(s))) {
		b.buf = append(b.buf, s...)
	}
}

// repeat writes s count times, and nothing if count is negative.
func (b *textBuilder) repeat(s string, count int64) {
	if count <= 0 || s == "" {
		return
	}
	size := int64(len(s)) * min(count, maxValueBytes+1)
	if !b.room(size) {
		return
	}
	start := len(b.buf)
	b.buf = append(b.buf, make([]byte, size)...)
	for rest, done := b.buf[start:], copy(b.buf[start:], s); done < len(rest); {
		done += copy(rest[done:], rest[:done])
	}
}

// writeValue writes the text form of a value that is not NULL.
func (b *textBuilder) writeValue(v *types.Vector, i int) {
	if b.err == nil {
		b.buf = types.AppendText(b.buf, &b.env.Env, v, i)
		b.withinLimits()
	}
}

// textOf returns the text form of a value that is not NULL.
func (b *textBuilder) textOf(v *types.Vector, i int) string {
	if isText(v.Type) {
		return v.Strings[i]
	}
	b.scratch = types.AppendText(b.scratch[:0], &b.env.Env, v, i)
	return string(b.scratch)
}

func (b *textBuilder) finish() string {
	b.spent += int64(len(b.buf))
	if len(b.buf) > chunkBytes/8 {
		return string(b.buf)
	}
	if b.chunk.Cap()-b.chunk.Len() < len(b.buf) {
		size := min(2*b.chunk.Cap()+len(b.buf), chunkBytes)
		b.chunk.Reset()
		b.chunk.Grow(size)
	}
	start := b.chunk.Len()
	b.chunk.Write(b.buf)
	return b.chunk.String()[start:]
}

// listBuilder assembles one list result, by appending to members.
type listBuilder struct {
	budget
	lists, members *types.Vector
	start          int
}

// listFunc adds the members for row i to b, or makes it NULL in out.
type listFunc func(b *listBuilder, args []*types.Vector, i int, out *types.Vector) error

// buildList lifts a function whose result is a new list.
func buildList(f listFunc) body {
	return stateless(func(env *Env, args []*types.Vector, n int, out *types.Vector) error {
		b := &listBuilder{budget: budget{env: env}, lists: out, members: out.Elem}
		for i := range n {
			if out.IsNull(i) {
				continue
			}
			b.start = b.members.Len
			if err := f(b, args, i, out); err != nil {
				return err
			}
			if err := b.room(0); err != nil {
				return err
			}
			out.Spans[i] = types.Span{Start: int32(b.start), End: int32(b.members.Len)}
			b.spent = int64(b.members.Len) * memberBytes
		}
		return nil
	})
}

// room fails unless the list may have count more members.
func (b *listBuilder) room(count int) error {
	if b.members.Len+count > math.MaxInt32 {
		return sqlerr.New(sqlerr.ProgramLimitExceeded, "arrays have too many members in all")
	}
	return b.allow(int64(b.members.Len-b.start+count) * memberBytes)
}

// addMembers appends some members of a list, with their stamps.
func (b *listBuilder) addMembers(list *types.Vector, members types.Span) error {
	err := b.room(members.Len())
	if err == nil {
		b.lists.AppendMembers(list, members)
	}
	return err
}

// add appends the values of src in span.
func (b *listBuilder) add(src *types.Vector, span types.Span) error {
	err := b.room(span.Len())
	if err == nil {
		b.members.Append(src, int(span.Start), int(span.End))
	}
	return err
}

// isText reports whether t is a string whose every byte counts, unlike the blanks that pad bpchar.
func isText(t types.Type) bool { return t.Is(types.Text) || t.Is(types.Varchar) || t.Is(types.Name) }

func badArgument(format string, args ...any) error {
	return sqlerr.New(sqlerr.InvalidParameterValue, format, args...)
}

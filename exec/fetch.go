package exec

import (
	"slices"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/planner"
	"fbsql/storage"
)

// maxBatchMembers bounds the members in a batch, so that rows of huge sets come a few at a time.
const maxBatchMembers = 1 << 20

// fetcher reads the values of a scan's vars for one worker.
type fetcher struct {
	rc              *runContext
	vars            []*plan.Var
	reader          storage.Reader
	stored, decoded []*types.Vector
	batch           types.Batch
	numbers         []uint32
	// For each var of the form Matches: its evaluator, and what that leaves of the present selection.
	evaluators []*bitmapEvaluator
	matches    []selection
}

func (rc *runContext) newFetcher(vars []*plan.Var) *fetcher {
	vectors := types.NewVectors(2 * len(vars))
	r := &fetcher{rc: rc, vars: vars, stored: vectors[:len(vars)], decoded: vectors[len(vars):]}
	r.batch.Columns = make([]*types.Vector, len(vars))
	for i, v := range vars {
		if v.Form == plan.Matches {
			if r.evaluators == nil {
				r.evaluators, r.matches = make([]*bitmapEvaluator, len(vars)), make([]selection, len(vars))
			}
			r.evaluators[i] = rc.newBitmapEvaluator(rc.bitmap(v.Test))
		}
	}
	return r
}

func (rc *runContext) bitmap(terms ...*plan.Expr) *plan.Bitmap {
	return planner.Bitmap(terms, &rc.Env.Env, rc.value)
}

// begin readies the fetcher for rows of a selection, and returns what undoes that.
func (r *fetcher) begin(rows *selection) (end func(), err error) {
	for i, s := range r.evaluators {
		if s != nil && err == nil {
			r.matches[i] = rows.clone()
			err = s.narrow(&r.matches[i])
		}
	}
	return r.end, err
}

func (r *fetcher) end() {
	for i, matching := range r.matches {
		if matching.rows != nil {
			matching.rows.Release()
			r.matches[i] = selection{}
		}
	}
}

// each visits the selected rows in ascending batches, with their numbers in the shard.
func (r *fetcher) each(rows *selection, visit func(numbers []uint32, b *types.Batch) error) error {
	end, err := r.begin(rows)
	defer end()
	if err != nil {
		return err
	}
	size := min(types.BatchRows, rows.count+64)
	for _, v := range r.vars {
		if v.Type.IsList() {
			for _, fragment := range rows.shard.Column(v.Column.ID) {
				size = min(size, max(1, maxBatchMembers/fragment.Longest()))
			}
		}
	}
	r.numbers = types.Resize(r.numbers, size)
	for cursor, left := rows.rows.Cursor(), rows.count; left > 0; {
		numbers := cursor.Next(r.numbers)
		left -= len(numbers)
		b, err := r.fetch(rows.shard, numbers)
		if err != nil {
			return err
		}
		if err := visit(numbers, b); err != nil {
			return err
		}
	}
	return nil
}

// fetch reads some ascending rows of a shard.
func (r *fetcher) fetch(shard *storage.Shard, numbers []uint32) (_ *types.Batch, err error) {
	r.batch.Len = len(numbers)
	for i, v := range r.vars {
		out := r.stored[i]
		switch v.Form {
		case plan.RowID:
			out.Reset(v.Type, len(numbers))
			for k, row := range numbers {
				out.Ints[k] = shard.First + storage.RowID(row)
			}
		case plan.Matches:
			out.Reset(v.Type, len(numbers))
			for k, row := range numbers {
				out.Ints[k] = types.BoolInt(r.matches[i].rows.Has(row))
			}
		case plan.Stored:
			out.Reset(v.Column.StoredType(), len(numbers))
			err = r.reader.Read(shard.Column(v.Column.ID), numbers, types.NoStamp, out)
		default:
			out, err = r.readValues(i, shard, numbers)
		}
		if err != nil {
			return nil, err
		}
		r.batch.Columns[i] = out
	}
	return &r.batch, r.rc.interrupted()
}

// readValues reads var i as queries see it.
func (r *fetcher) readValues(i int, shard *storage.Shard, numbers []uint32) (*types.Vector, error) {
	v, stored, decoded, env := r.vars[i], r.stored[i], r.decoded[i], &r.rc.Env.Env
	layers := shard.Column(v.Column.ID)
	if v.Column.Stamped && !r.rc.ignoresStamps {
		stored.Reset(v.Column.StoredType(), len(numbers))
		if err := r.reader.Read(layers, numbers, v.Column.OldestStamp(env.Now), stored); err != nil {
			return nil, err
		}
		return decoded, types.Cast(env, stored, v.Type, types.Implicit, decoded)
	}
	stored.Reset(v.Column.ReadType(), len(numbers))
	if err := r.reader.Read(layers, numbers, types.NoStamp, stored); err != nil {
		return nil, err
	}
	return v.Column.Decode(stored, decoded)
}

// fetchRows adds a table's columns to rows that name their records by number, in any order.
func (rc *runContext) fetchRows(n *plan.Fetch, out reader) error {
	table, place := rc.snapshot.Table(n.Row.Table.ID), slices.Index(n.Input.Output(), n.Row)
	return rc.run(n.Input, out.through(func(emit sink) sink {
		fetcher, fetched := rc.newFetcher(n.Vars), types.NewBatch(varTypes(n.Vars))
		var inOrder gatherer
		return func(b *types.Batch) error {
			wanted := b.Columns[place].Ints
			ascending := slices.Compact(slices.Sorted(slices.Values(wanted)))
			fetched.Clear()
			for _, m := range byShard(table, ascending) {
				some, err := fetcher.fetch(m.shard, m.only)
				if err != nil {
					return err
				}
				fetched.Append(some, 0, some.Len)
			}
			rows := make([]int32, b.Len)
			for i, row := range wanted {
				at, _ := slices.BinarySearch(ascending, row)
				rows[i] = int32(at)
			}
			return emit(&types.Batch{
				Len: b.Len, Columns: slices.Concat(b.Columns, inOrder.gather(fetched.Columns, rows).Columns),
			})
		}
	}))
}

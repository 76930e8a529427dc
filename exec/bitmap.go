package exec

import (
	"cmp"
	"math"
	"slices"
	"time"

	"fbsql/internal/bitset"
	"fbsql/internal/function"
	"fbsql/internal/plan"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
	"fbsql/storage"
)

// selection is some live rows within a window of a shard.
type selection struct {
	shard *storage.Shard
	rows  *bitset.Set
	count int
}

func (s selection) clone() selection { return selection{s.shard, s.rows.Clone(), s.count} }

// intersect may change other.
func (s *selection) intersect(other *bitset.Set) {
	if s.count == 64*len(s.rows.Words) {
		s.rows.Words, other.Words = other.Words, s.rows.Words
	} else {
		s.rows.And(other)
	}
	s.count = s.rows.Count()
}

func (s *selection) subtract(other *bitset.Set) {
	s.rows.AndNot(other)
	s.count = s.rows.Count()
}

// Estimates that put the leaves which cost per entry or per row after all others.
const (
	dictionaryRank = math.MaxInt32
	residualRank   = math.MaxInt32 + 1
)

// bitmapEvaluator evaluates a plan.Bitmap for one worker. Each node only narrows the rows that it is given, so
// a late leaf can check a few candidates in place of reading its bitmaps.
type bitmapEvaluator struct {
	*plan.Bitmap
	rc *runContext
	// args are in the order in which they run for the present shard.
	args    []*bitmapEvaluator
	measure *measure

	shard    *storage.Shard
	estimate int64
	matcher  storage.Matcher
	// judged is the shard whose dictionaries matcher has the verdicts of.
	judged *storage.Shard

	fetcher     *fetcher
	check, test evaluator
}

func (rc *runContext) newBitmapEvaluator(b *plan.Bitmap) *bitmapEvaluator {
	s := &bitmapEvaluator{
		Bitmap: b, rc: rc, measure: rc.profile.ofBitmap(b), args: make([]*bitmapEvaluator, len(b.Args)),
	}
	for i, arg := range b.Args {
		s.args[i] = rc.newBitmapEvaluator(arg)
	}
	return s
}

// prepare looks the leaves up in a shard's dictionaries, and orders each AND by how many rows match.
func (s *bitmapEvaluator) prepare(shard *storage.Shard) (err error) {
	s.shard, s.estimate = shard, int64(shard.End())
	for _, arg := range s.args {
		if err := arg.prepare(shard); err != nil {
			return err
		}
	}
	switch s.Op {
	case plan.Nothing:
		s.estimate = 0
	case plan.Match:
		s.matcher, err = shard.Column(s.Column.ID).Matcher(&s.Condition)
		s.estimate = int64(s.matcher.Rows)
	case plan.Dictionary:
		s.estimate = dictionaryRank
	case plan.Residual:
		s.estimate = residualRank
	case plan.Difference:
		s.estimate = max(s.args[0].estimate, s.args[1].rank())
	case plan.Exclusive:
		s.estimate = max(s.args[0].estimate, s.args[1].estimate)
	case plan.Intersection, plan.Union:
		// The sort is stable so that residuals stay in their written order, and may guard each other.
		slices.SortStableFunc(s.args, func(a, b *bitmapEvaluator) int { return cmp.Compare(a.estimate, b.estimate) })
		s.estimate = s.args[0].estimate
		for i := 1; s.Op == plan.Union && i < len(s.args); i++ {
			s.estimate = min(s.estimate+s.args[i].estimate, dictionaryRank-1)
		}
		s.estimate = max(s.estimate, s.args[len(s.args)-1].rank())
	}
	return err
}

// rank returns the estimate if that marks a costly leaf, and else 0.
func (s *bitmapEvaluator) rank() int64 {
	if s.estimate < dictionaryRank {
		return 0
	}
	return s.estimate
}

// narrow removes the selected rows that the bitmap lacks. If it fails, it has removed only such rows.
func (s *bitmapEvaluator) narrow(rows *selection) error {
	if rows.count == 0 {
		return nil
	}
	if s.shard != rows.shard {
		if err := s.prepare(rows.shard); err != nil {
			return err
		}
	}
	if s.measure != nil {
		defer func(start time.Time) { s.measure.add(rows.count, time.Since(start)) }(time.Now())
	}
	switch s.Op {
	case plan.Everything:
		return nil
	case plan.Intersection:
		return s.eachOperand(func(arg *bitmapEvaluator) error { return arg.narrow(rows) })
	case plan.Difference:
		return s.narrowToDifference(rows)
	case plan.Exclusive:
		return s.narrowToExclusive(rows)
	case plan.Residual:
		return s.checkEach(rows)
	case plan.Dictionary:
		return s.narrowByDictionary(rows)
	}
	found := rows.rows.Empty()
	defer found.Release()
	if err := s.fill(rows, found); err != nil {
		return err
	}
	rows.intersect(found)
	return nil
}

// fill adds to found, which is empty, at least the selected rows that the bitmap has, and no other
// selected row.
func (s *bitmapEvaluator) fill(rows *selection, found *bitset.Set) error {
	switch s.Op {
	case plan.Present:
		return rows.shard.Column(s.Column.ID).Present(found)
	case plan.Match:
		return s.matcher.Fill(storage.Candidates{Rows: rows.rows, Count: rows.count}, found)
	case plan.Union:
		return s.eachOperand(func(arg *bitmapEvaluator) error { return arg.addTo(found, rows) })
	}
	return nil
}

// eachOperand applies the operands of an AND or OR. They run by cost and not as written, so a test
// may fail on a row that a later one decides. It is then tried again, on the rows that those leave.
func (s *bitmapEvaluator) eachOperand(apply func(*bitmapEvaluator) error) error {
	for pending := s.args; ; {
		var failed []*bitmapEvaluator
		var first error
		retry := false
		for _, arg := range pending {
			err := apply(arg)
			if stop := s.rc.interrupted(); stop != nil || err != nil && arg.rank() == 0 {
				return cmp.Or(err, stop)
			}
			if err != nil {
				failed, first = append(failed, arg), cmp.Or(first, err)
			}
			retry = retry || err == nil && first != nil
		}
		if !retry {
			return first
		}
		pending = failed
	}
}

// addTo adds one operand of a union to those before it.
func (s *bitmapEvaluator) addTo(found *bitset.Set, rows *selection) error {
	if s.Op == plan.Match && s.measure == nil {
		// One level can be written straight in; a second would erase what other operands found.
		if len(rows.shard.Column(s.Column.ID)) <= 1 {
			return s.fill(rows, found)
		}
		own := found.Empty()
		defer own.Release()
		err := s.fill(rows, own)
		found.Or(own)
		return err
	}
	own := rows.clone()
	defer own.rows.Release()
	if s.rank() > 0 {
		own.subtract(found)
	}
	if err := s.narrow(&own); err != nil {
		return err
	}
	found.Or(own.rows)
	return nil
}

func (s *bitmapEvaluator) narrowToDifference(rows *selection) error {
	if err := s.args[0].narrow(rows); err != nil {
		return err
	}
	unwanted := rows.clone()
	defer unwanted.rows.Release()
	if err := s.args[1].narrow(&unwanted); err != nil {
		return err
	}
	rows.subtract(unwanted.rows)
	return nil
}

func (s *bitmapEvaluator) narrowToExclusive(rows *selection) error {
	one, other := rows.clone(), rows.clone()
	defer one.rows.Release()
	defer other.rows.Release()
	if err := cmp.Or(s.args[0].narrow(&one), s.args[1].narrow(&other), s.rc.interrupted()); err != nil {
		return err
	}
	rows.rows.And(one.rows)
	rows.rows.Or(other.rows)
	one.rows.And(other.rows)
	rows.subtract(one.rows)
	return nil
}

// checkEach fetches what a residual reads for the selected rows, and evaluates it.
func (s *bitmapEvaluator) checkEach(rows *selection) error {
	if s.check == nil {
		vars := s.Check.Vars(nil)
		s.fetcher, s.check = s.rc.newFetcher(vars), s.rc.compile(s.Check, vars)
	}
	candidates := rows.clone()
	defer candidates.rows.Release()
	return s.fetcher.each(&candidates, func(numbers []uint32, b *types.Batch) error {
		verdicts, err := s.check(b)
		if err != nil {
			return err
		}
		// No branch depends on a verdict, since those are hard to predict.
		words, first, dropped := rows.rows.Words, rows.rows.Lo, int64(0)
		for i, row := range numbers {
			fails := types.BoolInt(verdicts.Ints[i] == 0) | types.BoolInt(verdicts.IsNull(i))
			words[(row-first)/64] &^= uint64(fails) << (row % 64)
			dropped += fails
		}
		rows.count -= int(dropped)
		return nil
	})
}

// narrowByDictionary judges each distinct value once, unless there are more of those than rows. It
// also falls back to rows if the test fails, since the value at fault may be in none of them.
func (s *bitmapEvaluator) narrowByDictionary(rows *selection) error {
	column := rows.shard.Column(s.Column.ID)
	if s.judged != rows.shard {
		distinct := 0
		for _, fragment := range column {
			distinct += fragment.Distinct()
		}
		if distinct > 16*rows.count {
			return s.checkEach(rows)
		}
		var err error
		condition := &storage.Condition{Any: true, Keep: s.judge, Window: s.Condition.Window}
		if prefix := s.requiredPrefix(); prefix != "" {
			// No text has the byte 0xff.
			condition.Any, condition.Texts = false, []storage.TextRange{{Lo: prefix, End: prefix + "\xff"}}
		}
		if s.matcher, err = column.Matcher(condition); sqlerr.Is(err, sqlerr.DataCorrupted) {
			return err
		} else if err != nil {
			return s.checkEach(rows)
		}
		s.judged = rows.shard
	}
	found := rows.rows.Empty()
	defer found.Release()
	if err := s.matcher.Fill(storage.Candidates{Rows: rows.rows, Count: rows.count}, found); err != nil {
		return err
	}
	if s.Column.Type.Shape != types.Set {
		if err := s.addNulls(rows, found); err != nil {
			return err
		}
	}
	rows.intersect(found)
	return nil
}

// requiredPrefix returns what every text that passes a dictionary's test begins with.
func (s *bitmapEvaluator) requiredPrefix() string {
	if !s.Test.Calls("~~") || !s.Test.Args[1].IsFixed() {
		return ""
	}
	if subject := s.Test.Args[0]; subject.Op != plan.Column || subject.Type.Kind == types.Bpchar {
		return ""
	}
	pattern, err := s.rc.value(s.Test.Args[1])
	if err != nil || pattern.IsNull(0) {
		return ""
	}
	return function.LikePrefix(pattern.Strings[0])
}

// addNulls adds the rows that are NULL, which no dictionary has, if the test is true of NULL.
func (s *bitmapEvaluator) addNulls(rows *selection, found *bitset.Set) error {
	present, nulls := found.Empty(), rows.clone()
	defer present.Release()
	defer nulls.rows.Release()
	if err := rows.shard.Column(s.Column.ID).Present(present); err != nil {
		return err
	}
	nulls.subtract(present)
	if nulls.count == 0 {
		return nil
	}
	verdicts, err := s.judge(types.NullValue(types.Text.Type()))
	if err == nil && verdicts[0] {
		found.Or(nulls.rows)
	}
	return err
}

func (s *bitmapEvaluator) judge(values *types.Vector) (_ []bool, err error) {
	if s.test == nil {
		s.test = s.rc.compile(s.Test, []*plan.Var{s.Var})
	}
	if s.Column.Type.Shape != types.Set {
		view := values.Slice(0, values.Len)
		if values, err = s.Column.Decode(&view, &types.Vector{}); err != nil {
			return nil, err
		}
	}
	verdicts, err := s.test(&types.Batch{Len: values.Len, Columns: []*types.Vector{values}})
	if err != nil {
		return nil, err
	}
	keep := make([]bool, values.Len)
	for i := range keep {
		keep[i] = verdicts.IsTrue(i)
	}
	return keep, s.rc.interrupted()
}

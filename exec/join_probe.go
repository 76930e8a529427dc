package exec

import (
	"slices"

	"fbsql/exec/internal/hashtable"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// pairing makes batches of some columns of paired rows.
type pairing struct {
	// places has each column's index in the left input, or the complement of that in the right.
	places []int
	own    []*types.Vector
	batch  types.Batch
}

func newPairing(n *plan.Join, vars []*plan.Var) pairing {
	left, right := n.Left.Output(), n.Right.Output()
	p := pairing{places: make([]int, len(vars)), own: types.NewVectors(len(vars))}
	p.batch.Columns = make([]*types.Vector, len(vars))
	for i, v := range vars {
		p.places[i] = slices.Index(left, v)
		if p.places[i] < 0 {
			p.places[i] = ^slices.Index(right, v)
		}
	}
	return p
}

// of returns the pairs. If isWhole, leftRows are all of left's in order, whose columns then need no copy.
func (p *pairing) of(left, right *types.Batch, leftRows, rightRows []int32, isWhole bool) *types.Batch {
	p.batch.Len = len(leftRows)
	for i, place := range p.places {
		p.batch.Columns[i] = p.own[i]
		switch {
		case place < 0:
			p.own[i].Gather(right.Columns[^place], rightRows)
		case isWhole:
			p.batch.Columns[i] = left.Columns[place]
		default:
			p.own[i].Gather(left.Columns[place], leftRows)
		}
	}
	return &p.batch
}

// prober pairs one worker's left rows with the held ones.
type prober struct {
	rc             *runContext
	node           *plan.Join
	emit           sink
	keys           listEvaluator
	test           evaluator
	tested, output pairing

	// finder searches the table of held.
	held   *heldRows
	finder *hashtable.Finder

	ids, leftRows, rightRows []int32
	matched                  []bool
	walk                     memberWalk
	members                  gatherer
}

func (rc *runContext) newProber(n *plan.Join, emit sink) *prober {
	p := &prober{
		rc: rc, node: n, emit: emit, keys: rc.compileAll(n.LeftKeys, n.Left.Output()), output: newPairing(n, n.Vars),
	}
	if len(n.On) > 0 {
		on := plan.AllTrue(n.On)
		vars := on.Vars(nil)
		p.test, p.tested = rc.compile(on, vars), newPairing(n, vars)
	}
	return p
}

func (p *prober) probe(left *types.Batch, right *heldRows) error {
	keys, err := p.keys(left)
	if err != nil {
		return err
	}
	if p.held != right && right.table != nil {
		p.held, p.finder = right, right.table.NewFinder()
	}
	p.matched = types.Resize(p.matched, left.Len)
	clear(p.matched)
	switch {
	case right.table == nil:
		p.ids = types.Resize(p.ids, left.Len)
		clear(p.ids)
		err = p.pair(left, right, p.ids, nil)
	case p.node.ByMember:
		sets := keys.Columns[0]
		err = p.walk.each(sets, func() error {
			members := p.members.gather([]*types.Vector{sets.Elem}, p.walk.places)
			return p.pair(left, right, p.finder.Find(members, nil), p.walk.rows)
		})
	case right.isUnique && left.Len <= right.maxPairs:
		p.pairOnce(right, p.finder.Find(keys, nil))
	default:
		err = p.pair(left, right, p.finder.Find(keys, nil), nil)
	}
	if err != nil {
		return err
	}
	if err := p.emitMatches(left, right); err != nil || !p.node.KeepsLeft() {
		return err
	}
	for row, matched := range p.matched {
		if !matched {
			p.leftRows, p.rightRows = append(p.leftRows, int32(row)), append(p.rightRows, -1)
		}
	}
	return p.emitPairs(left, &right.Batch, false)
}

// pairOnce is pair for held rows whose keys are all different.
func (p *prober) pairOnce(right *heldRows, ids []int32) {
	leftRows, rightRows := types.Resize(p.leftRows, len(ids)), types.Resize(p.rightRows, len(ids))
	first, pairs := right.first, 0
	for row, id := range ids {
		if id >= 0 {
			id = first[id]
		}
		leftRows[pairs], rightRows[pairs] = int32(row), id
		pairs += int(types.BoolInt(id >= 0))
	}
	p.leftRows, p.rightRows = leftRows[:pairs], rightRows[:pairs]
}

// pair pairs left rows with the held rows of the keys in ids. If rows is nil, each row has one key.
func (p *prober) pair(left *types.Batch, right *heldRows, ids, rows []int32) error {
	for i, id := range ids {
		if id < 0 {
			continue
		}
		row := int32(i)
		if rows != nil {
			row = rows[i]
		}
		for other := right.first[id]; other >= 0; other = right.next[other] {
			p.leftRows, p.rightRows = append(p.leftRows, row), append(p.rightRows, other)
			if len(p.leftRows) == right.maxPairs {
				if err := p.emitMatches(left, right); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *prober) emitMatches(left *types.Batch, right *heldRows) error {
	isWhole := func() bool { return right.isUnique && !p.node.ByMember && len(p.leftRows) == left.Len }
	if p.test != nil && len(p.leftRows) > 0 {
		verdicts, err := p.test(p.tested.of(left, &right.Batch, p.leftRows, p.rightRows, isWhole()))
		if err != nil {
			return err
		}
		kept := 0
		for i := range p.leftRows {
			p.leftRows[kept], p.rightRows[kept] = p.leftRows[i], p.rightRows[i]
			kept += int(types.BoolInt(verdicts.IsTrue(i)))
		}
		p.leftRows, p.rightRows = p.leftRows[:kept], p.rightRows[:kept]
	}
	for i := 0; i < len(p.leftRows) && p.node.KeepsLeft(); i++ {
		p.matched[p.leftRows[i]] = true
	}
	for i := 0; i < len(p.rightRows) && right.matched != nil; i++ {
		// Reading first keeps workers from taking each other's cache lines.
		if matched := &right.matched[p.rightRows[i]]; !matched.Load() {
			matched.Store(true)
		}
	}
	return p.emitPairs(left, &right.Batch, isWhole())
}

func (p *prober) emitPairs(left, right *types.Batch, isWhole bool) error {
	if len(p.leftRows) > 0 {
		if err := p.emit(p.output.of(left, right, p.leftRows, p.rightRows, isWhole)); err != nil {
			return err
		}
	}
	p.leftRows, p.rightRows = p.leftRows[:0], p.rightRows[:0]
	return p.rc.interrupted()
}

func (p *prober) emitUnmatchedRight(right *heldRows) error {
	none := types.NewBatch(varTypes(p.node.Left.Output()))
	for row := range right.matched {
		if right.matched[row].Load() {
			continue
		}
		p.leftRows, p.rightRows = append(p.leftRows, -1), append(p.rightRows, int32(row))
		if len(p.leftRows) == types.BatchRows {
			if err := p.emitPairs(none, &right.Batch, false); err != nil {
				return err
			}
		}
	}
	return p.emitPairs(none, &right.Batch, false)
}

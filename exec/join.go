package exec

import (
	"slices"
	"sync/atomic"

	"fbsql/internal/ast"
	"fbsql/internal/memory"
	"fbsql/internal/plan"
	"fbsql/internal/types"
)

// mostFound is how many keys a join hands to its left input's scan. Filtering by more costs as much
// as probing with every row.
const mostFound = 1 << 17

// heldRows is a join's right input. Its rows are chained by key.
type heldRows struct {
	*rowStore
	keys *keySet
	// first has, for each key, its first row; next, for each row, the following one, or -1.
	first, next []int32
	found       *rowStore
	matched     []atomic.Bool
	// mostPairs is how many pairs make a batch: fewer if the rows have huge lists, which each pair copies.
	mostPairs int
}

func (rc *runContext) hold(
	input plan.Node, by []*plan.Expr, listsKeys bool, account *memory.Account,
) (*heldRows, error) {
	layout := input.Output()
	h := &heldRows{rowStore: newRowStore(varTypes(layout), account), keys: newKeySet(exprTypes(by), account)}
	if listsKeys {
		h.found = newRowStore(exprTypes(by), account)
	}
	compute := rc.compileAll(by, layout)
	err := rc.run(input, serial(func(b *types.Batch) error {
		keys, err := compute(b)
		if err != nil {
			return err
		}
		if err := h.keys.add(keys); err != nil {
			return err
		}
		for row, id := range h.keys.ids {
			if anyNull(keys.Columns, row) {
				id = -1
			}
			h.next = append(h.next, id)
		}
		if h.found != nil && h.found.Len <= mostFound {
			if err := h.found.addRows(keys, h.keys.added); err != nil {
				return err
			}
		}
		return h.add(b)
	}))
	if err != nil {
		return nil, err
	}
	// So far next has each row's key. Linking from the last row back keeps the chains in order.
	h.mostPairs = min(types.BatchRows, max(1, mostMembers/longestList(h.Columns)))
	h.first = slices.Repeat([]int32{-1}, int(h.keys.count))
	for row, id := range slices.Backward(h.next) {
		if id >= 0 {
			h.next[row], h.first[id] = h.first[id], int32(row)
		}
	}
	return h, nil
}

func (rc *runContext) join(n *plan.Join, out reader) error {
	if len(n.Params) > 0 {
		return rc.lateralJoin(n, out)
	}
	account := rc.account()
	defer account.Close()
	unique := uniqueKeyColumns(n)
	right, err := rc.hold(n.Right, n.RightKeys, n.Found != nil || unique != nil, account)
	keepsLeft := n.Kind == ast.LeftJoin || n.Kind == ast.FullJoin
	keepsRight := n.Kind == ast.RightJoin || n.Kind == ast.FullJoin
	if err != nil || right.Len == 0 && !keepsLeft {
		return err
	}
	if keepsRight {
		right.matched = make([]atomic.Bool, right.Len)
	}
	left := rc
	if n.Found != nil {
		found := types.NullValue(n.Found.Type)
		if right.found.Len <= mostFound {
			found = listOf(right.found.Columns[0])
		}
		left = rc.bind([]*plan.Var{n.Found}, []*types.Vector{found})
	}
	if unique != nil && right.found.Len <= mostFound {
		if left, err = left.filterByKeys(n.Left.(*plan.Scan), unique, right.found.Columns); err != nil {
			return err
		}
	}
	err = left.run(n.Left, out.through(func(emit sink) sink {
		p, keys := rc.newProber(n, emit), right.keys.forFinding()
		return func(b *types.Batch) error { return p.probe(b, right, keys) }
	}))
	if err != nil || !keepsRight {
		return err
	}
	return rc.newProber(n, out.newSink()).emitUnmatchedRight(right)
}

func (rc *runContext) lateralJoin(n *plan.Join, out reader) error {
	return rc.run(n.Left, out.through(func(emit sink) sink {
		p, compute := rc.newProber(n, emit), rc.compileAll(n.Args, n.Left.Output())
		remembered, size := map[string]*heldRows{}, int64(0)
		var key []byte
		joinRow := func(b *types.Batch, args []*types.Vector, row int) (err error) {
			key = appendExactKey(key[:0], rc, args, row)
			right := remembered[string(key)]
			if right == nil {
				account := rc.account()
				defer account.Close()
				if right, err = rc.bindRow(n.Params, args, row).hold(n.Right, nil, false, account); err != nil {
					return err
				}
				const heldSize, vectorSize = 1024, 256
				if grown := size + heldSize + int64(vectorSize*len(right.Columns)+len(key)) + right.charged; n.Repeatable && grown < mostRemembered {
					remembered[string(key)], size = right, grown
				}
			}
			return p.probe(sliceColumns(b.Columns, row, row+1), right, right.keys.groupTable)
		}
		return func(b *types.Batch) error {
			args, err := compute(b)
			for row := 0; err == nil && row < b.Len; row++ {
				err = joinRow(b, args.Columns, row)
			}
			return err
		}
	}))
}

// pairing makes batches of some columns of paired rows.
type pairing struct {
	// places has each column's index in the left input, or the complement of that in the right.
	places []int
	batch  types.Batch
}

func newPairing(n *plan.Join, vars []*plan.Var) pairing {
	left, right := n.Left.Output(), n.Right.Output()
	p := pairing{places: make([]int, len(vars)), batch: types.Batch{Columns: newVectors(len(vars))}}
	for i, v := range vars {
		p.places[i] = slices.Index(left, v)
		if p.places[i] < 0 {
			p.places[i] = ^slices.Index(right, v)
		}
	}
	return p
}

func (p *pairing) of(left, right *types.Batch, leftRows, rightRows []int32) *types.Batch {
	p.batch.Len = len(leftRows)
	for i, place := range p.places {
		if place >= 0 {
			p.batch.Columns[i].Gather(left.Columns[place], leftRows)
		} else {
			p.batch.Columns[i].Gather(right.Columns[^place], rightRows)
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

func (p *prober) probe(left *types.Batch, right *heldRows, table *groupTable) error {
	keys, err := p.keys(left)
	if err != nil {
		return err
	}
	if !table.isInt && !p.node.ByMember {
		if err := checkRoom(p.rc.Env.Memory, weight(keys.Columns...)); err != nil {
			return err
		}
	}
	p.matched = types.Resize(p.matched, left.Len)
	clear(p.matched)
	if p.node.ByMember {
		sets := keys.Columns[0]
		err = p.walk.each(sets, func() error {
			p.ids = table.find(p.members.gather([]*types.Vector{sets.Elem}, p.walk.places), p.ids)
			return p.pair(left, right, p.walk.rows)
		})
	} else {
		p.ids = table.find(keys, p.ids)
		err = p.pair(left, right, nil)
	}
	if err != nil {
		return err
	}
	if err := p.emitMatches(left, right); err != nil || p.node.Kind != ast.LeftJoin && p.node.Kind != ast.FullJoin {
		return err
	}
	for row, matched := range p.matched {
		if !matched {
			p.leftRows, p.rightRows = append(p.leftRows, int32(row)), append(p.rightRows, -1)
		}
	}
	return p.emitPairs(left, &right.Batch)
}

// pair pairs left rows with the held rows of the keys in ids. If rows is nil, each row has one key.
func (p *prober) pair(left *types.Batch, right *heldRows, rows []int32) error {
	for i, id := range p.ids {
		if id < 0 {
			continue
		}
		row := int32(i)
		if rows != nil {
			row = rows[i]
		}
		for other := right.first[id]; other >= 0; other = right.next[other] {
			p.leftRows, p.rightRows = append(p.leftRows, row), append(p.rightRows, other)
			if len(p.leftRows) == right.mostPairs {
				if err := p.emitMatches(left, right); err != nil {
					return err
				}
			}
		}
	}
	return nil
}

func (p *prober) emitMatches(left *types.Batch, right *heldRows) error {
	if p.test != nil && len(p.leftRows) > 0 {
		verdicts, err := p.test(p.tested.of(left, &right.Batch, p.leftRows, p.rightRows))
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
	for i, row := range p.leftRows {
		p.matched[row] = true
		if right.matched != nil && !right.matched[p.rightRows[i]].Load() {
			right.matched[p.rightRows[i]].Store(true)
		}
	}
	return p.emitPairs(left, &right.Batch)
}

func (p *prober) emitPairs(left, right *types.Batch) error {
	if len(p.leftRows) > 0 {
		if err := p.emit(p.output.of(left, right, p.leftRows, p.rightRows)); err != nil {
			return err
		}
	}
	p.leftRows, p.rightRows = p.leftRows[:0], p.rightRows[:0]
	return p.rc.interrupted()
}

func (p *prober) emitUnmatchedRight(right *heldRows) error {
	none := &newRowStore(varTypes(p.node.Left.Output()), nil).Batch
	for row := range right.matched {
		if right.matched[row].Load() {
			continue
		}
		p.leftRows, p.rightRows = append(p.leftRows, -1), append(p.rightRows, int32(row))
		if len(p.leftRows) == types.BatchRows {
			if err := p.emitPairs(none, &right.Batch); err != nil {
				return err
			}
		}
	}
	return p.emitPairs(none, &right.Batch)
}

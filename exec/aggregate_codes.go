package exec

import (
	"time"

	"fbsql/internal/plan"
	"fbsql/internal/types"
	"fbsql/storage"
)

// maxCodes bounds the table from a combination of codes to its group.
const maxCodes = 1 << 20

// codedGrouper finds the groups of one worker's rows from their columns' codes. Only the first row of
// each combination in a shard has its keys fetched, computed and hashed.
type codedGrouper struct {
	*groupWorker
	// args fetches what the calls read, and keyColumns what the keys do.
	args, keyColumns *fetcher
	computeKeys      listEvaluator
	// bulk, if set, takes most rows first.
	bulk *bulkTotals

	shard  *storage.Shard
	coders []storage.Coder
	// known has, for each combination, one more than its group; or 0.
	known               []int32
	reader              storage.Reader
	codes, more, firsts []uint32
	firstCodes          []uint32
	ids                 []int32
}

// readsCodes reports whether the aggregation reads its table itself, by codes or in bulk.
func (a *aggregation) readsCodes() bool {
	scan, direct := a.node.Input.(*plan.Scan)
	return a.node.Codes != nil || direct && scan.Top == nil && len(a.node.Keys) == 0 && a.suitsBulk()
}

func (a *aggregation) readByCodes(parallel bool, newWorker func() *groupWorker) error {
	rc, n := a.rc, a.node
	scan := n.Input.(*plan.Scan)
	s, err := rc.newScanner(scan)
	if err != nil {
		return err
	}
	var keyVars []*plan.Var
	for _, column := range n.Codes {
		keyVars = append(keyVars, column.Var)
	}
	how, measure := inOrder, rc.profile.ofNode(scan)
	if parallel {
		how = balanced
	}
	if measure != nil {
		defer func(start time.Time) { measure.add(0, time.Since(start)) }(time.Now())
	}
	var bulks []*bulkTotals
	err = s.each(how, func() visitor {
		g := &codedGrouper{
			groupWorker: newWorker(), args: rc.newFetcher(a.argVars), keyColumns: rc.newFetcher(keyVars),
			computeKeys: rc.compileAll(n.Keys, keyVars),
		}
		if a.suitsBulk() && !s.isListed {
			g.bulk = newBulkTotals(g)
			bulks = append(bulks, g.bulk)
		}
		return visitor{visit: func(rows *selection) error {
			if measure != nil {
				measure.add(rows.count, 0)
			}
			return g.visit(rows)
		}}
	})
	for i := 0; i < len(bulks) && err == nil; i++ {
		err = bulks[i].flush()
	}
	return err
}

func (g *codedGrouper) visit(rows *selection) error {
	if g.partitioner == nil && (g.shard != rows.shard || g.coders == nil) {
		g.chooseCoders(rows)
	}
	g.shard = rows.shard
	if g.bulk != nil && g.partitioner == nil {
		if err := g.bulk.take(rows); err != nil {
			return err
		}
	}
	return g.args.each(rows, func(numbers []uint32, args *types.Batch) error {
		if g.table == nil {
			return g.add(args, nil)
		}
		if g.coders == nil || g.partitioner != nil {
			keys, err := g.keysOfRows(numbers)
			if err != nil {
				return err
			}
			return g.addRows(keys, args, nil)
		}
		groups, err := g.groupsByCodes(numbers)
		if err != nil {
			return err
		}
		return g.addGrouped(args, groups)
	})
}

// chooseCoders leaves coders nil if there are so many combinations that few rows would share one.
func (g *codedGrouper) chooseCoders(rows *selection) {
	g.shard, g.coders = rows.shard, nil
	coders, combinations := make([]storage.Coder, len(g.node.Codes)), 1
	for i, column := range g.node.Codes {
		granule := column.Granule
		if g.rc.Env.Zone != time.UTC {
			granule = min(granule, types.MicrosPerSecond)
		}
		var ok bool
		coders[i], ok = rows.shard.Column(column.Var.Column.ID).
			Coder(granule, min(maxCodes, 16*rows.count+256)/combinations)
		if !ok {
			return
		}
		combinations *= coders[i].Codes
	}
	g.coders, g.known = coders, types.Resize(g.known, combinations)
	clear(g.known)
}

func (g *codedGrouper) keysOfRows(numbers []uint32) (*types.Batch, error) {
	columns, err := g.keyColumns.fetch(g.shard, numbers)
	if err != nil {
		return nil, err
	}
	return g.computeKeys(columns)
}

func (g *codedGrouper) groupsOfColumns(columns *types.Batch) ([]int32, error) {
	keys, err := g.computeKeys(columns)
	if err != nil {
		return nil, err
	}
	return g.groupsOf(keys, nil)
}

func (g *codedGrouper) readCodes(numbers []uint32) error {
	g.codes, g.more = types.Resize(g.codes, len(numbers)), types.Resize(g.more, len(numbers))
	if err := g.reader.ReadCodes(&g.coders[0], numbers, g.codes); err != nil {
		return err
	}
	for c := 1; c < len(g.coders); c++ {
		if err := g.reader.ReadCodes(&g.coders[c], numbers, g.more); err != nil {
			return err
		}
		codes, radix := g.codes, uint32(g.coders[c].Codes)
		for i, code := range g.more[:len(codes)] {
			codes[i] = codes[i]*radix + code
		}
	}
	return nil
}

func (g *codedGrouper) groupsByCodes(numbers []uint32) ([]int32, error) {
	if err := g.readCodes(numbers); err != nil {
		return nil, err
	}
	g.ids = types.Resize(g.ids, len(numbers))
	if g.lookUp() {
		return g.ids, nil
	}
	g.firsts, g.firstCodes = g.firsts[:0], g.firstCodes[:0]
	for i, code := range g.codes {
		if g.known[code] == 0 {
			g.known[code], g.firsts, g.firstCodes = -1, append(g.firsts, numbers[i]), append(g.firstCodes, code)
		}
	}
	columns, err := g.keyColumns.fetch(g.shard, g.firsts)
	if err != nil {
		return nil, err
	}
	groups, err := g.groupsOfColumns(columns)
	if err != nil {
		return nil, err
	}
	for i, code := range g.firstCodes {
		g.known[code] = groups[i] + 1
	}
	g.lookUp()
	return g.ids, nil
}

// lookUp sets ids from codes, and reports whether all were known.
func (g *codedGrouper) lookUp() bool {
	known, ids, signs := g.known, g.ids[:len(g.codes)], int32(0)
	for i, code := range g.codes {
		id := known[code] - 1
		ids[i], signs = id, signs|id
	}
	return signs >= 0
}

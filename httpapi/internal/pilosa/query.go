package pilosa

import (
	"fbsql/httpapi/internal/pql"
	"fbsql/internal/sqlerr"
)

// Options are those of a query, or of Options().
type Options struct {
	// Shards is nil for all.
	Shards                                       []uint64
	ColumnAttrs, ExcludeColumns, ExcludeRowAttrs bool
}

// step runs one call, or several that are done together, and adds their results.
type step interface {
	run(in *index, response *Response) error
}

// single is a step of one call.
type single struct {
	offset int
	result func(*Response) (Result, error)
}

func (s single) run(_ *index, response *Response) error {
	result, err := s.result(response)
	response.Results = append(response.Results, result)
	return sqlerr.At(err, s.offset)
}

// Query runs calls in order, each seeing what those before it wrote. An error's position is in their text.
func (tx *Tx) Query(indexName string, calls []*pql.Call, o Options) (*Response, error) {
	in, err := tx.index(indexName)
	if err != nil {
		return nil, err
	}
	p := &program{binder: binder{index: in, fields: map[string]*field{}}}
	for _, call := range calls {
		p.add(call, o)
		if p.err != nil {
			return nil, p.err
		}
	}
	response := &Response{Results: make([]Result, 0, len(calls))}
	for _, s := range p.steps {
		if err := s.run(in, response); err != nil {
			return nil, err
		}
	}
	response.ColumnAttrs, err = in.columnAttrs(response.attrColumns)
	return response, err
}

// program is a query whose calls have been checked.
type program struct {
	binder
	steps []step
	// writes is the last step, while more calls can join it.
	writes *writeBatch
}

func (p *program) add(call *pql.Call, o Options) {
	a, scope := p.args(call), p.inShards(o.Shards)
	var result func(*Response) (Result, error)
	switch call.Name {
	case "Options":
		if inner := a.child(); inner == nil {
			a.needs("a call")
		} else {
			p.add(inner, a.override(o))
		}
	case "Set", "Clear":
		p.batch().addBit(a)
	case "SetRowAttrs", "SetColumnAttrs":
		p.batch().addAttrs(a)
	case "ClearRow":
		result = a.clearRow(scope)
	case "Store":
		result = a.store(scope)
	case "Count":
		result = a.countColumns(scope)
	case "TopN":
		result = a.topN(scope)
	case "Sum", "Min", "Max":
		result = a.aggregate(scope)
	case "Rows":
		result = a.listRows(scope)
	case "GroupBy":
		result = a.groupBy(scope)
	default:
		result, a.left = p.listColumns(call, scope, o), nil
	}
	a.done()
	if result != nil {
		p.steps, p.writes = append(p.steps, single{call.Offset, result}), nil
	}
}

func (p *program) batch() *writeBatch {
	if p.writes == nil {
		p.writes = &writeBatch{}
		p.steps = append(p.steps, p.writes)
	}
	return p.writes
}

// override takes the arguments of Options().
func (a *args) override(o Options) Options {
	a.flag("columnAttrs", &o.ColumnAttrs)
	a.flag("excludeColumns", &o.ExcludeColumns)
	a.flag("excludeRowAttrs", &o.ExcludeRowAttrs)
	if shards, ok := a.named("shards"); ok {
		o.Shards = []uint64{}
		for _, shard := range a.list(shards, "shards") {
			o.Shards = append(o.Shards, uint64(a.nonNegative(shard, "a shard")))
		}
	}
	return o
}

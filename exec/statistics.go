package exec

import (
	"slices"

	"fbsql/catalog"
	"fbsql/internal/plan"
	"fbsql/storage"
)

const (
	maxSampledShards = 8
	// sampledWords is how many runs of 64 rows make a sample.
	sampledWords = 48
)

// Statistics returns what the planner may know of the request's snapshot.
func (r *Request) Statistics() plan.Statistics { return statistics{r} }

type statistics struct{ request *Request }

func (s statistics) Table(id catalog.RelationID) *storage.Table { return s.request.Snapshot.Table(id) }

// Selectivity evaluates the terms as a scan would, on runs of rows spread evenly over the table.
func (s statistics) Selectivity(table *catalog.Relation, terms []*plan.Expr) (share float64, sampled int) {
	rc := newRunContext(s.request, s.request.Snapshot)
	shards := s.Table(table.ID).Shards()
	if len(shards) == 0 {
		return 0, 0
	}
	evaluator, passed := rc.newBitmapEvaluator(rc.bitmap(terms...)), 0
	stride := (len(shards) + maxSampledShards - 1) / maxSampledShards
	spacing := max(1, int(s.Table(table.ID).Rows())/stride/64/sampledWords)
	for i := 0; i < len(shards); i += stride {
		if shards[i].End() == 0 {
			continue
		}
		rows, err := morsel{shard: shards[i], hi: shards[i].End()}.live()
		for words := range slices.Chunk(rows.rows.Words, spacing) {
			clear(words[:len(words)/2])
			clear(words[len(words)/2+1:])
		}
		rows.count = rows.rows.Count()
		sampled += rows.count
		if err == nil {
			err = evaluator.narrow(&rows)
		}
		passed += rows.count
		rows.rows.Release()
		if err != nil {
			return 0, 0 // The statement meets the error itself, if it reads that row.
		}
	}
	return float64(passed) / float64(max(sampled, 1)), sampled
}

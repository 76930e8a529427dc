package importer

import (
	"cmp"
	"context"

	"fbsql/cmd/fbsql/internal/importer/infer"
	"fbsql/cmd/fbsql/internal/spelling"
	"fbsql/cmd/fbsql/internal/tabular"
)

// maxMalformedRows ends the survey of a load that is sure to fail. Some malformed rows are allowed, so that a bad
// value on an earlier line is reported first.
const maxMalformedRows = 10_000

// A surveyor collects the column statistics of one batch. The survey is a pass over a whole file before it is loaded.
type surveyor struct {
	source          *source
	stats           []infer.ColumnStats
	sets            spelling.SetReader
	rows, firstLine int64
	malformedRows   int64
	err             error
	// skips says that the load goes on after a bad row.
	skips bool
}

func (b *surveyor) Take(row *tabular.Row) bool {
	if row.Err != nil {
		if b.err == nil {
			b.err = b.source.Place(row.Line, row.Err)
		}
		b.malformedRows++
		return false
	}
	b.rows, b.firstLine = b.rows+1, cmp.Or(b.firstLine, row.Line)
	b.stats = widen(b.stats, len(row.Cells))
	for i, cell := range row.Cells {
		if cell.Kind != tabular.Null {
			b.stats[i].Add(row.Line, cell, &b.sets)
		}
	}
	return true
}

func (b *surveyor) Finish() error {
	s := b.source
	s.stats = widen(s.stats, len(b.stats))
	s.rows, s.firstLine = s.rows+b.rows, cmp.Or(s.firstLine, b.firstLine)
	for i := range b.stats {
		s.stats[i].Merge(&b.stats[i])
	}
	s.malformed = cmp.Or(s.malformed, b.err)
	s.malformedRows += b.malformedRows
	if s.malformedRows > maxMalformedRows && !b.skips {
		return s.malformed
	}
	return nil
}

func widen(all []infer.ColumnStats, size int) []infer.ColumnStats {
	return append(all, make([]infer.ColumnStats, max(0, size-len(all)))...)
}

func (j *job) surveyAll(ctx context.Context) error {
	for _, s := range j.sources {
		if s.surveyed {
			continue
		}
		s.surveyed = true
		newBatch := func() tabular.Batch { return &surveyor{source: s, skips: j.SkipBad} }
		if err := j.scan(ctx, s, "surveying", newBatch); err != nil {
			return err
		}
	}
	return nil
}

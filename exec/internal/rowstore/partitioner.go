package rowstore

import (
	"unsafe"

	"fbsql/internal/types"
)

const (
	partitionBits = 6
	// Partitions is how many ways rows are split at once. More would write to too many places for the cache.
	Partitions = 1 << partitionBits
	// MaxDepth is how many times rows can be split, by the lower half of their hashes.
	MaxDepth = 4
)

// PartitionOf returns the partition of a hash among rows that have been split depth times before.
func PartitionOf(hash uint64, depth int) int {
	return int(hash>>(8+partitionBits*depth&63)) & (Partitions - 1)
}

// Partitioner splits one worker's rows by hash, and spills them when memory is short. Each row is
// held with its hash as a last column.
type Partitioner struct {
	Parts [Partitions]*Buffer

	store  *Store
	depth  int
	order  []int32
	staged types.Batch
	hashes types.Vector
}

// NewPartitioner returns a partitioner of rows that have been split depth times before.
func (s *Store) NewPartitioner(columns []types.Type, depth int) *Partitioner {
	p := &Partitioner{store: s, depth: depth}
	held := append(columns[:len(columns):len(columns)], types.Int8.Type())
	for i := range p.Parts {
		p.Parts[i] = s.NewBuffer(held)
	}
	return p
}

// SplitHashes returns a partition's rows without their last column, and the hashes that it holds.
func SplitHashes(rows *types.Batch) (types.Batch, []uint64) {
	last := len(rows.Columns) - 1
	ints := rows.Columns[last].Ints
	hashes := unsafe.Slice((*uint64)(unsafe.Pointer(unsafe.SliceData(ints))), len(ints))
	return types.Batch{Len: rows.Len, Columns: rows.Columns[:last]}, hashes
}

// Add adds the listed rows of a batch, or all if rows is nil. hashes has one for each row of the batch.
func (p *Partitioner) Add(src *types.Batch, hashes []uint64, rows []int32) error {
	ints := unsafe.Slice((*int64)(unsafe.Pointer(unsafe.SliceData(hashes))), len(hashes))
	p.hashes = types.Vector{Type: types.Int8.Type(), Len: len(ints), Ints: ints}
	p.staged.Len, p.staged.Columns = src.Len, append(append(p.staged.Columns[:0], src.Columns...), &p.hashes)
	ends, start := p.sortByPartition(hashes, rows), int32(0)
	for part, end := range ends {
		if err := p.Parts[part].AppendRows(&p.staged, p.order[start:end]); err != nil {
			return err
		}
		start = end
	}
	if p.store.ShouldSpill() {
		return p.Spill()
	}
	return nil
}

// sortByPartition fills p.order, and returns where each partition's rows end in it.
func (p *Partitioner) sortByPartition(hashes []uint64, rows []int32) (ends [Partitions]int32) {
	depth := p.depth
	if rows == nil {
		for _, hash := range hashes {
			ends[PartitionOf(hash, depth)]++
		}
	}
	for _, row := range rows {
		ends[PartitionOf(hashes[row], depth)]++
	}
	total := int32(0)
	for part, count := range ends {
		ends[part], total = total, total+count
	}
	order := types.Resize(p.order, int(total))
	if rows == nil {
		for row, hash := range hashes {
			part := PartitionOf(hash, depth)
			order[ends[part]] = int32(row)
			ends[part]++
		}
	}
	for _, row := range rows {
		part := PartitionOf(hashes[row], depth)
		order[ends[part]] = row
		ends[part]++
	}
	p.order = order
	return ends
}

// Spill moves all rows to the file.
func (p *Partitioner) Spill() error {
	for _, part := range p.Parts {
		if err := part.Spill(); err != nil {
			return err
		}
	}
	return nil
}

// Partition returns the buffers that some workers' partitioners have of one partition.
func Partition(partitioners []*Partitioner, part int) (buffers []*Buffer, rows int, bytes int64) {
	for _, p := range partitioners {
		b := p.Parts[part]
		buffers, rows, bytes = append(buffers, b), rows+b.Len, bytes+b.Bytes
	}
	return buffers, rows, bytes
}

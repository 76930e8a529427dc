package function

import (
	"bytes"
	"encoding/binary"
	"maps"
	"math"
	"slices"

	"github.com/RoaringBitmap/roaring/v2"

	"fbsql/internal/memory"
	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	defineAggregate("rb_build_agg rb64_build_agg", takes(int8T).gives(bytea), newBitmapBuilder).keepingRows()
}

// idBitmap holds ids in a bitmap for each value of their high 32 bits. roaring64 keeps those in a
// sorted slice, and so takes quadratic time over hashed ids.
type idBitmap struct {
	buckets map[uint32]*roaring.Bitmap
	// recent is the bucket of recentHigh, or nil.
	recent     *roaring.Bitmap
	recentHigh uint32
	// Measuring takes a pass over the containers, so it waits until added reaches measureAt.
	added, measureAt, charged int64
}

func (b *idBitmap) bucket(high uint32) *roaring.Bitmap {
	if b.recent != nil && b.recentHigh == high {
		return b.recent
	}
	if b.buckets == nil {
		b.buckets = map[uint32]*roaring.Bitmap{}
	}
	b.recent, b.recentHigh = b.buckets[high], high
	if b.recent == nil {
		b.recent = roaring.New()
		b.buckets[high] = b.recent
	}
	return b.recent
}

// charge notes that ids were added, and now and then takes from account what the bitmap has grown by.
func (b *idBitmap) charge(account *memory.Account, ids int64) error {
	b.added += ids
	if b.added < b.measureAt {
		return nil
	}
	const bucketBytes, containerBytes = 160, 64
	var size int64
	for _, bucket := range b.buckets {
		size += bucketBytes + int64(bucket.GetSizeInBytes()+containerBytes*bucket.Stats().Containers)
	}
	grown := size - b.charged
	b.charged, b.measureAt = size, b.added+b.added/4+16
	return account.Grow(grown)
}

// portable returns the bitmap in the format that Roaring's implementations share. The 64-bit one is
// a count of buckets, then for each its high bits and its 32-bit bitmap, all little-endian.
func (b *idBitmap) portable(wide bool) (string, error) {
	var out bytes.Buffer
	if wide {
		out.Write(binary.LittleEndian.AppendUint64(out.AvailableBuffer(), uint64(len(b.buckets))))
	}
	for _, high := range slices.Sorted(maps.Keys(b.buckets)) {
		if wide {
			out.Write(binary.LittleEndian.AppendUint32(out.AvailableBuffer(), high))
		}
		b.buckets[high].RunOptimize()
		if _, err := b.buckets[high].WriteTo(&out); err != nil {
			return "", err
		}
	}
	return out.String(), nil
}

func newBitmapBuilder(env *Env, c call) Accumulator {
	wide, highest := c.name == "rb64_build_agg", int64(math.MaxUint32)
	if wide {
		highest = math.MaxInt64
	}
	return &folder[idBitmap]{
		resultType: bytea,
		required:   1,
		add: func(b *idBitmap, args []*types.Vector, i int) error {
			id := args[0].Ints[i]
			if id < 0 || id > highest {
				return sqlerr.New(sqlerr.NumericValueOutOfRange, "%s takes values from 0 to %d, not %d", c.name,
					highest, id)
			}
			return b.charge(env.Memory, types.BoolInt(b.bucket(uint32(id>>32)).CheckedAdd(uint32(id))))
		},
		merge: func(b, other *idBitmap) error {
			for high, bucket := range other.buckets {
				b.bucket(high).Or(bucket)
			}
			return b.charge(env.Memory, other.added)
		},
		result: func(b *idBitmap, out *types.Vector, i int) (err error) {
			if len(b.buckets) == 0 {
				out.SetNull(i)
				return nil
			}
			out.Strings[i], err = b.portable(wide)
			return err
		},
	}
}

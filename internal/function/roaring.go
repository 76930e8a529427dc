package function

import (
	"math"
	"math/bits"
	"strings"

	"github.com/RoaringBitmap/roaring/v2"
	"github.com/RoaringBitmap/roaring/v2/roaring64"

	"fbsql/internal/sqlerr"
	"fbsql/internal/types"
)

func init() {
	for prefix, wide := range map[string]bool{"rb_": false, "rb64_": true} {
		read := func(data string) (*roaring64.Bitmap, error) { return ReadRoaring(data, wide) }
		define(prefix+"contains", takes(bytea, int8T).gives(boolean), withState(func() body {
			var bitmaps memo[string, *roaring64.Bitmap]
			return try2(func(data string, id int64) (int64, error) {
				bitmap, err := bitmaps.get(data, read)
				return types.BoolInt(err == nil && id >= 0 && bitmap.Contains(uint64(id))), err
			})
		})).fails(FailsByFirstArg)
		define(prefix+"cardinality", takes(bytea).gives(int8T), try1(func(data string) (int64, error) {
			return checkRoaring(data, wide)
		}))
	}
}

// ReadRoaring reads a bitmap in Roaring's portable format, with the 64-bit extension if wide. The
// bitmap is the caller's to change.
func ReadRoaring(data string, wide bool) (*roaring64.Bitmap, error) {
	count, err := checkRoaring(data, wide)
	if err != nil {
		return nil, err
	}
	bitmap := roaring64.New()
	switch {
	case count == 0:
	case wide:
		_, err = bitmap.ReadFrom(strings.NewReader(data))
	default:
		narrow := roaring.New()
		_, err = narrow.ReadFrom(strings.NewReader(data))
		bitmap = roaring64.Roaring32AsRoaring64(narrow)
	}
	if err != nil {
		return nil, malformedRoaring(err.Error())
	}
	return bitmap, nil
}

func malformedRoaring(problem string) error {
	return sqlerr.New(sqlerr.InvalidBinaryRepresentation, "malformed roaring bitmap: %s", problem)
}

// checkRoaring validates a bitmap and counts its members. The library will not do for this: it
// allocates by the counts that it reads, and its Validate is quadratic in a container's runs.
func checkRoaring(data string, wide bool) (int64, error) {
	c := roaringChecker{rest: data}
	if wide {
		c.buckets()
	} else {
		c.bitmap()
	}
	c.require(c.rest == "", "bytes follow its end")
	if c.problem != "" {
		return 0, malformedRoaring(c.problem)
	}
	return c.members, nil
}

// The constants of https://github.com/RoaringBitmap/RoaringFormatSpec.
const (
	cookieWithoutRuns    = 12346
	cookieWithRuns       = 12347
	containersForOffsets = 4
	maxArrayMembers      = 4096
	containerMembers     = 1 << 16
)

// roaringChecker walks the format. After the first problem it reads only zeros.
type roaringChecker struct {
	rest    string
	members int64
	problem string
}

func (c *roaringChecker) require(ok bool, problem string) {
	if !ok && c.problem == "" {
		c.problem, c.rest = problem, ""
	}
}

func (c *roaringChecker) take(size int64) string {
	c.require(size <= int64(len(c.rest)), "it ends early")
	taken := c.rest[:min(size, int64(len(c.rest)))]
	c.rest = c.rest[len(taken):]
	return taken
}

func (c *roaringChecker) number(size int64) int64 { return littleEndian(c.take(size)) }

func littleEndian(s string) (n int64) {
	for at := len(s) - 1; at >= 0; at-- {
		n = n<<8 | int64(s[at])
	}
	return n
}

func (c *roaringChecker) buckets() {
	count, previous := c.number(8), int64(-1)
	c.require(count >= 0 && count <= math.MaxUint32, "it has too many buckets")
	for ; count > 0 && c.problem == ""; count-- {
		key := c.number(4)
		c.require(key > previous, "buckets are out of order")
		previous = key
		c.bitmap()
	}
}

func (c *roaringChecker) bitmap() {
	var count int64
	var runFlags string
	if cookie := c.number(4); cookie&math.MaxUint16 == cookieWithRuns {
		count = cookie>>16 + 1
		runFlags = c.take((count + 7) / 8)
	} else {
		c.require(cookie == cookieWithoutRuns, "it does not start with a known cookie")
		count = c.number(4)
	}
	headers := c.take(4 * count)
	if runFlags == "" || count >= containersForOffsets {
		c.take(4 * count)
	}
	for k, previous := int64(0), int64(-1); k < count && c.problem == ""; k++ {
		key, declared := littleEndian(headers[4*k:4*k+2]), littleEndian(headers[4*k+2:4*k+4])+1
		c.require(key > previous, "containers are out of order")
		previous = key
		c.require(c.container(declared, runFlags != "" && runFlags[k/8]>>(k%8)&1 != 0) == declared,
			"a container's count is wrong")
		c.members += declared
	}
}

// container returns how many members it finds.
func (c *roaringChecker) container(declared int64, hasRuns bool) (found int64) {
	previous := int64(-1)
	switch {
	case hasRuns:
		for runs := c.number(2); runs > 0; runs-- {
			start := c.number(2)
			last := start + c.number(2)
			c.require(start > previous && last < containerMembers, "runs overlap or are out of order")
			previous, found = last, found+last-start+1
		}
	case declared > maxArrayMembers:
		for _, b := range []byte(c.take(containerMembers / 8)) {
			found += int64(bits.OnesCount8(b))
		}
	default:
		for ; found < declared; found++ {
			member := c.number(2)
			c.require(member > previous, "members are out of order")
			previous = member
		}
	}
	return found
}

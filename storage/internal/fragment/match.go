package fragment

import (
	"math"
	"math/bits"
	"slices"

	"fbsql/internal/bitset"
	"fbsql/internal/period"
)

// These are rough costs in picoseconds, from BenchmarkWorkload. They choose a method, and never change an answer.
const (
	scanCostPerByte    = 40
	postingCostPerByte = 300
	postingCost        = 10_000
	checkCostPerRow    = 15_000
	checkCostPerEntry  = 5_000
)

// Matcher is a condition made ready for one stack. It serves one goroutine.
type Matcher struct {
	levels []matcher
	// Rows estimates how many rows match.
	Rows int
}

type matcher struct {
	*Fragment
	ranges rawRanges
	// spans are where the ranges lie in the fragment's order.
	spans  []orderSpan
	window *period.Window
	any    bool
	// cost is that of answering for all rows by a scan or from the inverted side, and not row by row.
	cost int
	// among is Condition.Among, scaled to raw numbers. filter caches rangeFilter, once hasFilter is set.
	among, filter *bitset.Numbers
	hasFilter     bool
	// scan says that scanning the forward side is cheaper than using the inverted side.
	scan bool
	// arrays, if set, tests elements. Then ranges tells only whether any row may match.
	arrays *elementMatcher
}

// Matcher prepares a condition, which must stay unchanged while the result is in use.
func (s Stack) Matcher(c *Condition) (Matcher, error) {
	m := Matcher{levels: make([]matcher, len(s))}
	for i, f := range s {
		if err := f.verify(headPart); err != nil {
			return m, err
		}
		if c.OfElements {
			level, rows, err := f.elementLevel(c)
			if err != nil {
				return m, err
			}
			m.levels[i], m.Rows = level, m.Rows+rows
			continue
		}
		ranges, err := f.accepted(c)
		if err != nil {
			return m, err
		}
		level := matcher{Fragment: f, ranges: ranges, any: c.Any && c.Keep == nil}
		if c.Window != nil {
			level.window = &period.Window{From: max(c.Window.From, f.min), To: min(c.Window.To, f.max)}
			if level.window.From > level.window.To {
				level.ranges = nil
			}
		}
		if err := level.verifyInverted(); err != nil {
			return m, err
		}
		if c.Among != nil && f.isNumber() && len(level.ranges) > 0 {
			m.Rows += level.useAmong(c.Among)
		} else {
			m.Rows += level.estimate(c.Window)
		}
		m.levels[i] = level
	}
	return m, nil
}

// verifyInverted verifies the parts that estimate reads.
func (m *matcher) verifyInverted() error {
	switch {
	case len(m.ranges) == 0 || m.inversion == notInverted:
		return nil
	case m.inversion == byOrder:
		return m.Verify() // The order is searched by its values.
	}
	return m.verify(invertedPart)
}

// IsEmpty reports whether it is certain that no row matches.
func (m *Matcher) IsEmpty() bool {
	return !slices.ContainsFunc(m.levels, func(level matcher) bool { return len(level.ranges) > 0 })
}

// estimate sets cost and scan, and returns roughly how many rows match.
func (m *matcher) estimate(window *period.Window) int {
	if len(m.ranges) == 0 {
		return 0
	}
	accepted := 0.0
	for _, r := range m.ranges {
		accepted += float64(r.hi-r.lo) + 1
	}
	scanCost := m.present.positions() * min(m.comparedBytes()*len(m.ranges)*scanCostPerByte, filterCostPerRow)
	if m.inversion == byOrder && !m.isNumber() && len(m.ranges)*orderSearchCost > scanCost {
		// A test of the dictionary, such as LIKE, may leave too many ranges to search for.
		m.cost, m.scan = scanCost, true
		return int(float64(m.present.count) * accepted / float64(m.dictionaryLen()))
	}
	if m.inversion == byOrder {
		rows := m.searchOrder()
		m.cost, m.scan = min(scanCost, rows*orderCostPerRow), scanCost < rows*orderCostPerRow
		return rows
	}
	if m.isNumber() {
		m.cost, m.scan = scanCost, true
		return int(float64(m.present.count) * accepted / (float64(uint64(m.max-m.min)/m.values.Step) + 1))
	}
	if m.inversion == notInverted {
		return m.present.count
	}
	rows := 0
	for _, r := range m.ranges {
		size := int(m.postings.ends.Raw(int(r.hi)) - m.postings.start(int(r.lo)))
		count, costPerByte := size/2, postingCostPerByte
		if r.lo == r.hi && size > 1024 {
			// More rows than pairs of bytes means bitmap containers, which are ORed a word at a time.
			count = m.postings.posting(int(r.lo)).Count()
			if count > size/2 {
				costPerByte = scanCostPerByte
			}
		}
		rows, m.cost = rows+count, m.cost+size*costPerByte+int(r.hi-r.lo+1)*postingCost
	}
	if window != nil {
		share := float64(m.window.To-m.window.From+1) / float64(m.max-m.min+1)
		rows, m.cost = int(float64(rows)*share), int(float64(m.cost)*share)
		// An end of the window that lies past every stamp is moved to the edge of a period, so that no row
		// needs checking.
		m.window = &period.Window{From: window.From, To: window.To}
		if window.From <= m.min {
			m.window.From = period.Start(m.periods[0], period.Number(m.periods[0], m.min))
		}
		if window.To >= m.max {
			m.window.To = period.Start(m.periods[0], period.Number(m.periods[0], m.max)+1) - 1
		}
	}
	if !m.typ.IsList() && m.present.isDense() && scanCost < m.cost {
		m.cost, m.scan = scanCost, true
	}
	return min(rows, m.present.count)
}

// Candidates are the only rows for which a caller needs the right answer.
type Candidates struct {
	Rows *bitset.Set
	// Count is at least their number.
	Count int
}

// Fill adds the matching rows to dst, which has the candidates' window, and is empty unless the stack
// has just one level. Matching rows that are not candidates may be added too.
func (m *Matcher) Fill(among Candidates, dst *bitset.Set) error {
	for i := range m.levels {
		level := &m.levels[i]
		if i > 0 {
			level.replaces.removeFrom(dst)
		}
		if len(level.ranges) == 0 || level.present.first >= dst.Hi() || level.present.end <= dst.Lo {
			continue
		}
		if err := level.fill(among, dst); err != nil {
			return err
		}
	}
	return nil
}

func (m *matcher) fill(among Candidates, dst *bitset.Set) error {
	if m.arrays != nil {
		return m.fillByElements(among, dst)
	}
	if m.sequential {
		m.fillSequential(dst)
		return nil
	}
	// A bitset filter already skips the rows that are not candidates, so checking them one by one saves nothing.
	hasManyRanges := len(m.ranges) > maxComparedBytes && among.Count > len(m.ranges)
	filters := m.among != nil || m.scan && m.present.isDense() && hasManyRanges
	check := !filters && m.checkingIsCheaper(among, dst)
	if m.inversion != notInverted && !m.scan && !check {
		return m.fillInverted(dst)
	}
	if err := m.verify(forwardPart); err != nil {
		return err
	}
	switch {
	case m.scan && m.present.isDense() && !check:
		m.scanDense(among.Rows, dst)
	case m.scan && !check:
		m.scanSparse(dst)
	default:
		m.check(among.Rows, dst)
	}
	return nil
}

func (m *matcher) checkingIsCheaper(among Candidates, dst *bitset.Set) bool {
	span := float64(m.present.end - m.present.first)
	covered := float64(min(dst.Hi(), m.present.end) - max(dst.Lo, m.present.first))
	rows := min(float64(among.Count), covered) * float64(m.present.count) / span
	entries := float64(m.values.Len) / float64(m.present.positions())
	perRow := checkCostPerRow + min(entries, 16)*checkCostPerEntry*float64(bits.Len(uint(len(m.ranges))))
	// A posting is walked from its start, so a narrow window saves less than its share.
	return rows*perRow < float64(m.cost)*max(covered/span, 1.0/64)
}

func (m *matcher) fillSequential(dst *bitset.Set) {
	matching := dst.Empty()
	defer matching.Release()
	for _, r := range m.ranges.from(uint64(max(dst.Lo, m.present.first) - m.present.first)) {
		if m.present.first+uint32(r.lo) >= dst.Hi() {
			break
		}
		matching.AddRange(m.present.first+uint32(r.lo), m.present.first+uint32(r.hi)+1)
	}
	theirs, ours, first := m.present.overlap(matching)
	bitset.AndWords(theirs, ours)
	for w := 0; m.among != nil && w < len(theirs); w++ {
		theirs[w] &= m.among.Run(int64(first-m.present.first) + int64(w)*64)
	}
	dst.Or(matching)
}

// scanDense compares whole blocks. It skips a block that has no candidate, or whose bounds settle the condition.
func (m *matcher) scanDense(candidates, dst *bitset.Set) {
	target, present, first := m.present.overlap(dst)
	offered, _, _ := m.present.overlap(candidates)
	var buffer [blockRows / 64]uint64
	for position := int(first - m.present.first); len(target) > 0; {
		words := min(len(target), (blockRows-position%blockRows)/64)
		if bitset.CountWords(offered[:words]) > 0 {
			wanted := buffer[:copy(buffer[:], offered[:words])]
			bitset.AndWords(wanted, present[:words])
			lo, hi := m.blockBounds(position / blockRows)
			m.matchBlock(position, lo, hi, wanted, target[:words])
		}
		target, present, offered, position = target[words:], present[words:], offered[words:], position+words*64
	}
}

// blockBounds returns raw numbers between which all of a block's lie.
func (f *Fragment) blockBounds(block int) (lo, hi uint64) {
	switch {
	case !f.isNumber():
		return 0, uint64(f.dictionaryLen() - 1)
	case f.blockMin.Len == 0:
		return 0, uint64(f.max-f.min) / f.values.Step
	}
	return uint64(f.blockMin.At(block)-f.min) / f.values.Step, uint64(f.blockMax.At(block)-f.min) / f.values.Step
}

// scanSparse compares positions as scanDense does, and then maps those that match to their rows.
func (m *matcher) scanSparse(dst *bitset.Set) {
	rows, from := m.present.within(dst.Lo, dst.Hi())
	inWindow := bitset.Get(uint32(from), uint32(from+len(rows)))
	defer inWindow.Release()
	inWindow.AddRange(uint32(from), uint32(from+len(rows)))
	matching := inWindow.Empty()
	defer matching.Release()
	for w := 0; w < len(matching.Words); w += blockRows / 64 {
		end := min(w+blockRows/64, len(matching.Words))
		m.matchBlock(int(matching.Lo)+w*64, 0, math.MaxUint64, inWindow.Words[w:end], matching.Words[w:end])
	}
	for w, word := range matching.Words {
		for ; word != 0; word &= word - 1 {
			dst.Add(m.present.list[int(matching.Lo)+w*64+bits.TrailingZeros64(word)])
		}
	}
}

// check tests each candidate against the forward side.
func (m *matcher) check(candidates, dst *bitset.Set) {
	if len(m.present.bits()) == 0 {
		rows, from := m.present.within(dst.Lo, dst.Hi())
		for i, row := range rows {
			if candidates.Has(row) && m.holds(from+i) {
				dst.Add(row)
			}
		}
		return
	}
	wanted, present, first := m.present.overlap(candidates)
	for w, word := range wanted {
		for word &= present[w]; word != 0; word &= word - 1 {
			row := first + uint32(w*64+bits.TrailingZeros64(word))
			position := row - m.present.first
			if m.present.isMarked() {
				position = m.present.rank(position)
			}
			if m.holds(int(position)) {
				dst.Add(row)
			}
		}
	}
}

func (m *matcher) holds(position int) bool {
	if m.arrays != nil {
		return m.arrays.accepts(m.textDictionary.text(int(m.values.Raw(position))))
	}
	e, end := m.entries(position)
	if end-e <= 4*len(m.ranges) {
		for ; e < end; e++ {
			if m.ranges.contain(m.values.Raw(e)) && m.inWindow(e) {
				return true
			}
		}
		return false
	}
	for _, r := range m.ranges {
		e = gallop(e, end, func(i int) bool { return m.values.Raw(i) >= r.lo })
		for ; e < end && m.values.Raw(e) <= r.hi; e++ {
			if m.inWindow(e) {
				return true
			}
		}
	}
	return false
}

func (m *matcher) inWindow(entry int) bool {
	return m.window == nil || m.window.Contains(m.stamp(entry, m.min))
}

func (m *matcher) fillInverted(dst *bitset.Set) error {
	if m.inversion == byOrder {
		m.fillFromOrder(dst)
		return nil
	}
	if m.window == nil {
		for _, r := range m.ranges {
			for code := int(r.lo); code <= int(r.hi); code++ {
				m.postings.posting(code).OrInto(dst)
			}
		}
		return nil
	}
	var edges *bitset.Set
	for _, run := range period.Cover(*m.window, m.periods) {
		if !run.Ragged {
			m.orPeriods(run, dst)
			continue
		}
		if edges == nil {
			edges = dst.Empty()
			defer edges.Release()
		}
		m.orPeriods(run, edges)
	}
	if edges == nil {
		return nil
	}
	if err := m.verify(forwardPart); err != nil {
		return err
	}
	edges.AndNot(dst)
	m.check(edges, dst)
	return nil
}

func (m *matcher) orPeriods(run period.Run, dst *bitset.Set) {
	ranges := m.ranges
	if m.any {
		ranges = rawRanges{{uint64(m.dictionaryLen()), uint64(m.dictionaryLen())}}
	}
	for _, r := range ranges {
		for code := uint32(r.lo); code <= uint32(r.hi); code++ {
			first, last := periodKey(run.Unit, code, run.First), periodKey(run.Unit, code, run.Last)
			for i := m.periodKeys.Search(first); i < m.periodKeys.Len && m.periodKeys.At(i) <= last; i++ {
				m.periodPostings.posting(i).OrInto(dst)
			}
		}
	}
}

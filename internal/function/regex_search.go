package function

import (
	"regexp/syntax"
	"slices"
	"unicode/utf8"
)

// searcher runs a compiled expression where package regexp cannot: it sees the text before the start of a
// search, and finds word boundaries in every alphabet. It simulates the NFA, following all paths at once, so
// its time is linear in the text. It serves one goroutine.
type searcher struct {
	source  string
	program *syntax.Prog
	longest bool
	// positions is the length of a match: two for the whole, and two for each group.
	positions int
	// visited has, for each instruction, the last step that reached it.
	visited []int
	step    int
	// waiting and advanced are the paths before and after the present character, the preferred first.
	waiting, advanced []searchPath
}

// searchPath is one way to match the text so far. Paths share their positions, and copy them to change them.
type searchPath struct {
	next      uint32
	positions []int
}

// prepare compiles the program when it is first needed, which for most uses of ^ is never.
func (m *searcher) prepare() {
	// Package regexp has taken the same two steps, so neither fails.
	parsed, _ := syntax.Parse(m.source, syntax.Perl)
	m.program, _ = syntax.Compile(parsed.Simplify())
	m.visited = make([]int, len(m.program.Inst))
}

// noCharacter stands for what lies beyond either end of the text.
const noCharacter = -1

// find returns the positions of the first match in s that starts at or after the byte from, or nil.
func (m *searcher) find(s string, from int) (match []int) {
	if m.program == nil {
		m.prepare()
	}
	if from > 0 && m.program.StartCond()&syntax.EmptyBeginText != 0 {
		return nil
	}
	unset, before := slices.Repeat([]int{-1}, m.positions), rune(noCharacter)
	if from > 0 {
		before, _ = utf8.DecodeLastRuneInString(s[:from])
	}
	m.advanced = m.advanced[:0]
	for at := from; match == nil || len(m.advanced) > 0; {
		char, size := utf8.DecodeRuneInString(s[at:])
		if size == 0 {
			char = noCharacter
		}
		m.step, m.waiting = m.step+1, m.waiting[:0]
		holds := assertionsBetween(before, char)
		for _, path := range m.advanced {
			m.follow(path, at, holds)
		}
		if match == nil {
			m.follow(searchPath{uint32(m.program.Start), unset}, at, holds)
		}
		match = m.consume(char, at, match)
		if size == 0 {
			break
		}
		at, before = at+size, char
	}
	return match
}

func assertionsBetween(before, after rune) syntax.EmptyOp {
	holds := syntax.EmptyOpContext(before, after) &^ (syntax.EmptyWordBoundary | syntax.EmptyNoWordBoundary)
	isWord := func(r rune) bool { return syntax.IsWordChar(r) || r >= utf8.RuneSelf && isWordCharacter(r) }
	if isWord(before) != isWord(after) {
		return holds | syntax.EmptyWordBoundary
	}
	return holds | syntax.EmptyNoWordBoundary
}

// follow takes a path through the instructions that read no text, and lets it wait at the others.
func (m *searcher) follow(path searchPath, at int, holds syntax.EmptyOp) {
	for m.visited[path.next] != m.step {
		m.visited[path.next] = m.step
		instruction := &m.program.Inst[path.next]
		next := instruction.Out
		switch instruction.Op {
		case syntax.InstFail:
			return
		case syntax.InstNop:
		case syntax.InstAlt, syntax.InstAltMatch:
			m.follow(searchPath{next, path.positions}, at, holds)
			next = instruction.Arg
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(instruction.Arg)&^holds != 0 {
				return
			}
		case syntax.InstCapture:
			path.positions = withPosition(path.positions, int(instruction.Arg), at)
		default:
			m.waiting = append(m.waiting, path)
			return
		}
		path.next = next
	}
}

func withPosition(positions []int, i, at int) []int {
	positions = slices.Clone(positions)
	positions[i] = at
	return positions
}

// consume advances the waiting paths that accept a character, and returns the best match so far.
func (m *searcher) consume(char rune, at int, best []int) []int {
	m.advanced = m.advanced[:0]
	for _, path := range m.waiting {
		// A path that has read nothing yet has no start.
		start, instruction := path.positions[0], &m.program.Inst[path.next]
		if start < 0 {
			start = at
		}
		matched := instruction.Op == syntax.InstMatch
		if best != nil && best[0] < start || !matched && (char == noCharacter || !instruction.MatchRune(char)) {
			continue
		}
		if matched && best != nil && best[1] == at {
			continue
		}
		if path.positions[0] < 0 {
			path.positions = withPosition(path.positions, 0, start)
		}
		if !matched {
			m.advanced = append(m.advanced, searchPath{instruction.Out, path.positions})
			continue
		}
		best = withPosition(path.positions, 1, at)
		if !m.longest {
			break
		}
	}
	return best
}

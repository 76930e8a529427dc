package sql

import (
	"errors"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"fbsql/internal/sqlerr"
	"fbsql/sql/internal/lex"
)

// caseTexts returns the SQL of every case, always in the same order.
func caseTexts(t testing.TB) (texts []string) {
	files := caseFiles(t)
	for _, file := range slices.Sorted(maps.Keys(files)) {
		for _, line := range files[file] {
			if text, _, isCase := splitCase(line); isCase {
				texts = append(texts, strings.ReplaceAll(text, "↵", "\n"))
			}
		}
	}
	return texts
}

// FuzzParse changes bytes, which mostly tries the lexer.
func FuzzParse(f *testing.F) {
	for _, text := range caseTexts(f) {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		checkTokens(t, text)
		checkParsing(t, text)
	})
}

// FuzzSplice moves runs of whole tokens between cases, so that what it makes gets past the lexer and
// tries the lowering and the grammar.
func FuzzSplice(f *testing.F) {
	var cases [][]string
	for _, text := range caseTexts(f) {
		var scanner lex.Scanner
		if scanner.Scan(text) == nil {
			var words []string
			for _, token := range scanner.Tokens {
				words = append(words, text[token.Start:token.Stop])
			}
			cases = append(cases, words)
		}
	}
	for seed := range uint64(50) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 0))
		someRun := func(words []string, longest int) (start, stop int) {
			start = random.IntN(len(words) + 1)
			return start, min(start+random.IntN(longest+1), len(words))
		}
		words := cases[random.IntN(len(cases))]
		for range 100 {
			donor := cases[random.IntN(len(cases))]
			from, to := someRun(donor, 8)
			start, stop := someRun(words, 2)
			spliced := slices.Concat(words[:start], donor[from:to], words[stop:])
			// Building on what parses reaches shapes that no case has.
			if checkParsing(t, strings.Join(spliced, " ")) {
				words = spliced
			}
		}
	})
}

func checkTokens(t *testing.T, text string) {
	var scanner lex.Scanner
	if scanner.Scan(text) != nil {
		return
	}
	var previous int32
	for i, token := range scanner.Tokens {
		isLast := i == len(scanner.Tokens)-1
		isMisplaced := token.Start < previous || int(token.Stop) > len(text)
		if isMisplaced || token.Start >= token.Stop && !isLast || isLast != (token.Kind == lex.End) {
			t.Errorf("%q: token %d is out of place: %+v", text, i, token)
		}
		if partner := int(token.Partner); partner != 0 && (partner <= i || partner >= len(scanner.Tokens)) {
			t.Errorf("%q: token %d is closed by %d", text, i, partner)
		}
		previous = token.Stop
	}
}

// checkParsing reads text as statements and as an expression, and reports whether it is either.
func checkParsing(t *testing.T, text string) bool {
	statements, statementsErr := Parse(text)
	checkOutcome(t, text, statements, statementsErr)
	expr, err := ParseExpr(text)
	checkOutcome(t, text, expr, err)
	if err != nil {
		return statementsErr == nil
	}
	// An expression must lower to the same tree wherever it stands.
	bare := printer{}.print(expr)
	got := describeExpr("f(NOT (" + text + "\n) OR a, 1)")
	if !strings.Contains(got, bare) && !strings.HasPrefix(got, string(sqlerr.StatementTooComplex)) {
		t.Errorf("%q is %s alone, but gives %s", text, bare, got)
	}
	return true
}

func checkOutcome(t *testing.T, text string, tree any, err error) {
	var failure *sqlerr.Error
	switch {
	case err == nil:
		if printed := (printer{}).print(tree); strings.Contains(printed, "<nil>") && !strings.Contains(text, "nil") {
			t.Errorf("%q: an operand is missing in %s", text, printed)
		}
	case !errors.As(err, &failure) || len(failure.Code) != 5 || failure.Code == sqlerr.InternalError:
		t.Errorf("%q: no SQLSTATE on %v", text, err)
	case failure.Position < 1 || failure.Position > len(text)+1:
		t.Errorf("%q: %v is placed at %d", text, err, failure.Position)
	}
}

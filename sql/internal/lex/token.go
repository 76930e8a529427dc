// Package lex splits SQL text into tokens by PostgreSQL's rules, and links each opening bracket to
// its partner so that a reader can look past a group in one step.
package lex

import "fbsql/internal/quote"

// MaxDepth is how deeply brackets, and the trees built from them, may nest.
const MaxDepth = 1000

// Kind is the class of a token.
type Kind uint8

// The kinds of token. Those up to Punctuation are symbols: their text alone identifies them.
const (
	Word     Kind = iota // folded to lower case
	Operator             // != arrives as <>
	Punctuation
	QuotedName
	String
	Integer
	Decimal
	HexString    // x'..', whose Text is plain text in BULK INSERT
	BinaryString // b'..'
	Param        // $n, whose Text is the digits
	MapRef       // @n in BULK INSERT, whose Text is the digits
	Junk         // a number that runs into a name, valid only inside a hyphenated name
	End          // the last token of every text
)

// Token is one lexical unit. Text is unquoted and unescaped.
type Token struct {
	Text string
	// Start and Stop bound the token's bytes in the source.
	Start, Stop int32
	// Partner indexes the token that closes an opening bracket, or End if none does. It is 0 elsewhere.
	Partner int32
	// Commas counts those that stand directly inside an opening bracket.
	Commas int32
	Kind   Kind
	// Category and NeedsAs describe a Word. One that is no keyword is Unreserved.
	Category quote.Category
	NeedsAs  bool
}

// Symbol returns the text of a word, operator or punctuation mark, and "" for any other token.
func (t *Token) Symbol() string {
	if t.Kind <= Punctuation {
		return t.Text
	}
	return ""
}

// IsNumber reports whether t is an Integer or a Decimal.
func (t *Token) IsNumber() bool { return t.Kind == Integer || t.Kind == Decimal }

// IsConstant reports whether t is a number or a String.
func (t *Token) IsConstant() bool { return t.IsNumber() || t.Kind == String }

// restricted holds the keywords that differ from a plain name in some way.
var restricted = func() map[string]quote.Keyword {
	words := map[string]quote.Keyword{}
	for _, keyword := range quote.Keywords() {
		if keyword.Category != quote.Unreserved || !keyword.BareLabel {
			words[keyword.Word] = keyword
		}
	}
	return words
}()

func isDigit(c byte) bool { return '0' <= c && c <= '9' }

func isSpace(c byte) bool { return c == ' ' || c == '\t' || c == '\n' || c == '\r' || c == '\f' }

func isNameStart(c byte) bool { return 'a' <= c|0x20 && c|0x20 <= 'z' || c == '_' || c >= 0x80 }

func isNamePart(c byte) bool { return isNameStart(c) || isDigit(c) || c == '$' }

// Fold lowers the ASCII letters of an unquoted name. Like PostgreSQL in UTF-8, it leaves the rest.
func Fold(name string) string {
	var folded []byte
	for i := range len(name) {
		if c := name[i]; 'A' <= c && c <= 'Z' {
			if folded == nil {
				folded = []byte(name)
			}
			folded[i] = c | 0x20
		}
	}
	if folded == nil {
		return name
	}
	return string(folded)
}

// HyphenatedStop returns where a name that ends at stop would end if it took in the hyphens and
// name characters that directly follow it, as FeatureBase's a-b does.
func HyphenatedStop(text string, stop int) int {
	for stop+1 < len(text) && text[stop] == '-' && isNamePart(text[stop+1]) {
		for stop++; stop < len(text) && isNamePart(text[stop]); {
			stop++
		}
	}
	return stop
}

package setting

import (
	"strings"

	"fbsql/internal/sqlerr"
)

// parseOptions reads "-c name=value" and "--name=value".
func parseOptions(options string) (map[string]string, error) {
	values := map[string]string{}
	for words := splitWords(options); len(words) > 0; words = words[1:] {
		word := words[0]
		if word == "-c" && len(words) > 1 {
			words = words[1:]
			word += words[0]
		}
		name, value, assigns := strings.Cut(word, "=")
		if !assigns || !strings.HasPrefix(name, "-c") && !strings.HasPrefix(name, "--") {
			return nil, sqlerr.New(sqlerr.SyntaxError, "invalid command-line argument for server process: %s", word).
				WithHint("Write each option as -c name=value.")
		}
		values[strings.ToLower(strings.ReplaceAll(name[2:], "-", "_"))] = value
	}
	return values, nil
}

// splitWords splits at white space that no backslash precedes.
func splitWords(text string) (words []string) {
	var word []byte
	for i := 0; i <= len(text); i++ {
		if i < len(text) && text[i] > ' ' {
			if text[i] == '\\' && i+1 < len(text) {
				i++
			}
			word = append(word, text[i])
		} else if len(word) > 0 {
			words, word = append(words, string(word)), word[:0]
		}
	}
	return words
}

package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
)

// spelling is one question, in the form that suits bitmaps and in others that people and tools write.
type spelling struct {
	Setup, Fast string
	Slow        []string
}

// spellingsSuite shows what the form of a question costs, in fbsql alone.
func (r *run) spellingsSuite() {
	var all map[string]spelling
	check(json.Unmarshal(must(suiteFiles.ReadFile("suites/spellings.json")), &all))
	printHeading("spellings: median ms", "Question", "Plainest form", "Other form", "Other ÷ plainest")
	for _, name := range slices.Sorted(maps.Keys(all)) {
		if r.only.MatchString(name) {
			r.compareSpellings(name, all[name])
		}
	}
}

func (r *run) compareSpellings(name string, question spelling) {
	s := r.startFbsql()
	defer s.remove()
	s.exec(question.Setup)
	clients := []client{s}
	fast, want := r.measureForm(&suiteQuery{}, clients, question.Fast)
	for i, sql := range question.Slow {
		slow, got := r.measureForm(&suiteQuery{}, clients, sql)
		if !got.equal(want, true) {
			check(fmt.Errorf("%s\ngot: %.1000s\nwant: %.1000s", sql, fmt.Sprint(got), fmt.Sprint(want)))
		}
		printRow(fmt.Sprint(name, " ", i+1), figure(fast), figure(slow), figure(slow/fast))
	}
}

package main

import "testing"

func TestAnswersDifferWhenTheyShould(t *testing.T) {
	want := answer{{"a", "1.5", "{x,y}"}, {"b", "2", ""}}
	for name, c := range map[string]struct {
		got            answer
		ordered, equal bool
	}{
		"spelling":       {answer{{"a", "1.5004", "{y,x}"}, {"b", "2.00", ""}}, true, true},
		"any order":      {answer{want[1], want[0]}, false, true},
		"order":          {answer{want[1], want[0]}, true, false},
		"a row short":    {want[:1], false, false},
		"a cent":         {answer{{"a", "1.51", "{x,y}"}, want[1]}, true, false},
		"a member":       {answer{{"a", "1.5", "{x}"}, want[1]}, true, false},
		"empty, or NULL": {answer{want[0], {"b", "2", "{}"}}, true, false},
	} {
		if c.got.equal(want, c.ordered) != c.equal {
			t.Errorf("%s: equal should be %v", name, c.equal)
		}
	}
}

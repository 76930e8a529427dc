package function

import (
	"strings"

	"fbsql/internal/types"
)

// Window describes a window function, which the executor computes.
type Window struct {
	MinArgs, MaxArgs int
	// Result is Unknown where it is the type of the first argument.
	Result types.Kind
}

var windows = map[string]Window{}

func init() {
	declareWindow("row_number rank dense_rank", takes().gives(int8T))
	declareWindow("percent_rank cume_dist", takes().gives(float8))
	declareWindow("ntile", takes(int4).gives(int4))
	declareWindow("lag lead", takes(anyElement).maybe(int4, anyElement).gives(anyElement))
	declareWindow("first_value last_value", takes(anyElement).gives(anyElement))
	declareWindow("nth_value", takes(anyElement, int4).gives(anyElement))
}

func declareWindow(names string, s signature) {
	w := Window{MinArgs: len(s.params) - s.optional, MaxArgs: len(s.params)}
	if s.result != anyElement {
		w.Result = s.result.Kind
	}
	for name := range strings.FieldsSeq(names) {
		windows[name], declarations = w, append(declarations, declaration{name, WindowKind, s})
	}
}

// FindWindow returns the window function of this name.
func FindWindow(name string) (Window, bool) {
	w, found := windows[name]
	return w, found
}
